# For Snakemake's Slurm executor plugin. Copy this folder to adapt it; see docs/tasks/grids.md.
executor: slurm
jobs: 100                       # in the queue at one time
local-cores: 2                  # for the overview, on the submitting host
keep-going: true
rerun-incomplete: true
scheduler: greedy
latency-wait: 60                # seconds for a file to show on a shared file system
slurm-status-command: squeue    # needs no accounting; the plugin takes sacct where it must
seconds-between-status-checks: 10
slurm-init-seconds-before-status-checks: 10

# Your site may need these.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

# The rules `atom` and `solve` declare threads, memory and run time. To replace them:
# set-threads:
#   atom: 8
# set-resources:
#   solve: {mem_mb: 16000, runtime: 720}
