"""Files as people type and save them: text, YAML and tables. Private to atomprep and pro2solve.

It knows encodings, separators and containers. What a key or a heading means is left to its users.
"""
