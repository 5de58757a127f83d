"""What the terminal shows of the sets that can be had by name."""

from collections.abc import Iterator

from setsweep.cli.terminal import say, show_table
from setsweep.named.catalogue import PROVIDERS, SOURCES, Name, provider_of
from setsweep.named.downloading import cache_folder
from setsweep.named.obtaining import releases_here
from setsweep.named.species import SPECIES


def _here(source: str) -> Iterator[str]:
    provider = provider_of(source)
    packaged, release = provider.packaged
    for species in provider.species:
        cached = releases_here(Name(source, SPECIES[species]))
        yield from (f"{species}@{each}" for each in [release] * (species in packaged) + cached)


def print_sources() -> None:
    say("Give a name as --sets SOURCE:SPECIES, or SOURCE:SPECIES@RELEASE, such as go:human.\n")
    downloaded = {
        f"msigdb-{path.name.partition('.v2')[0].removesuffix('.all')}": "MSigDB"
        for path in sorted(cache_folder().glob("**/*.entrez.gmt"))
        if not path.name.startswith(("h.", "mh."))
    }
    rows = (
        (source, content, ", ".join(provider_of(source).species), ", ".join(_here(source)))
        for source, content in (SOURCES | downloaded | SOURCES).items()
    )
    show_table(("Source", "Sets", "Species", "Here"), rows)
    say(f"\n`setsweep sets NAME` downloads ahead of a run, into {cache_folder()}.\n")
    for provider in PROVIDERS.values():
        say(f"{provider.title[0].upper()}{provider.title[1:]}. Licence: {provider.licence}.")
        say(f"  {provider.reference}")
