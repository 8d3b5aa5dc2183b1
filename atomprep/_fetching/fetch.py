"""`atomprep fetch`: put missing lists into the raw-data folder, each with its checksum."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import requests

from atomprep._core.errors import DataError
from atomprep._core.periodic import Ion, find_ion
from atomprep._curation.sources import Catalogue
from atomprep._fetching.catalogue import KURUCZ, OPACITY_PROJECT, Published, base_addresses
from atomprep._fetching.kurucz_site import code_of
from atomprep._fetching.needs import Data, next_needs
from atomprep._fetching.orders import Courier, Order
from atomprep._fetching.progress import Meter
from atomprep._fetching.store import restore_names
from atomprep._fetching.transfer import Server
from atomprep._recipes.choices import Choices
from atomprep._recipes.file import recipe_for

_Path = str | os.PathLike[str]
_SOURCES = (KURUCZ, OPACITY_PROJECT, "auto")


def fetch(
    names: Iterable[str] | str,
    raw_data: _Path = "raw_data",
    *,
    source: Literal["kurucz", "opacity-project", "auto"] = "kurucz",
    recipe: _Path | None = None,
    kurucz_url: str | None = None,
    opacity_project_url: str | None = None,
    progress: bool = True,
    dry_run: bool = False,
) -> list[Path]:
    """Download what is missing of ions such as `Fe V`, or of single files such as `p06.03`.

    A file that is anywhere in `raw_data` is kept, and checked if it has a recorded checksum. The
    two addresses replace those of the publishers. Returns the paths of all files. If any cannot be
    had, the others are still fetched, and a `DataError` says what to get and where to put it.

    The source `auto` gets whatever would improve an ion's atom, as a `recipe` has it built. It
    goes on without a file that is not published, or without which there still is an atom.
    A `dry_run` only says what it would get, and asks no server.
    """
    if source not in _SOURCES:
        raise DataError(f"unknown source {source!r}; expected {' or '.join(_SOURCES)}")
    if recipe is not None and source != "auto":
        raise DataError("a recipe serves only with the source 'auto'")
    named = {name: Published.named(name) for name in ([names] if isinstance(names, str) else names)}
    ions = list(dict.fromkeys(find_ion(name) for name, file in named.items() if not file))
    given = {KURUCZ: kurucz_url, OPACITY_PROJECT: opacity_project_url}
    folder, meter = Path(raw_data), Meter(progress)
    with requests.Session() as session:
        servers = {
            publisher: [Server(base, session, meter) for base in base_addresses(publisher, url)]
            for publisher, url in given.items()
        }
        courier = Courier(folder, servers, meter, dry_run)
        if not dry_run:
            restore_names(folder)
        orders = [courier.order_named(file) for file in named.values() if file]
        if source == KURUCZ:
            orders += [_full_list(ion, courier) for ion in ions]
        elif source == OPACITY_PROJECT:
            orders += [courier.order_for(ion, Data.TERMS) for ion in ions]
        courier.fill(orders)
        improving = _improve(ions, recipe, courier) if source == "auto" else []
        courier.refuse_failures(orders)
    paths = (o.paths[file] for o in orders + improving for file in o.files if file in o.paths)
    return list(dict.fromkeys(paths))


def _full_list(ion: Ion, courier: Courier) -> Order:
    """Two files without a letter are a whole list, whatever the site has today."""
    pair = [Published(KURUCZ, f"gf{code_of(ion)}.{kind}") for kind in ("gam", "lin")]
    plain = courier.order(f"{ion.name}, {Data.FULL}", pair)
    if not plain.lacking:
        return plain
    published = courier.order_for(ion, Data.FULL)
    return published if published.files else plain


def _improve(ions: Sequence[Ion], recipe: _Path | None, courier: Courier) -> list[Order]:
    """Fetch the best data of each ion, and then the next best where those cannot be had."""

    def at_hand(choices: Choices) -> Catalogue:
        return Catalogue(courier.folder if courier.folder.is_dir() else None, choices)

    choices = {
        element: recipe_for(element, recipe).choices for element in {i.element for i in ions}
    }
    members = {
        member: ion.element
        for ion in ions
        for member in (ion, *Catalogue(None, choices[ion.element]).merged_into(ion))
    }
    tried: defaultdict[Ion, dict[Data, Order]] = defaultdict(dict)
    while True:
        catalogues = {element: at_hand(chosen) for element, chosen in choices.items()}
        due = {
            (ion, data): courier.order_for(ion, data)
            for ion, element in members.items()
            for data in next_needs(ion, catalogues[element], tried[ion])
        }
        courier.fill(list(due.values()))
        for (ion, data), order in due.items():
            tried[ion][data] = order
        if not due or courier.dry_run:
            break
        # A model is not to go without a list that a second try would bring.
        courier.refuse_failures(
            [
                order
                for (ion, data), order in due.items()
                if data is Data.FULL
                and order.is_interrupted
                and not catalogues[members[ion]].stage(ion).source
            ]
        )
        for order in due.values():
            if order.failures:
                names = ", ".join(file.name for file in order.failures)
                cause = next(iter(order.failures.values()))
                courier.meter.say(f"Going on without {names} ({order.title}): {cause}")
    return [order for orders in tried.values() for order in orders.values()]
