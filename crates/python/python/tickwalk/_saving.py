"""What all pickles have in common."""

from ._native import __version__


def check_version(version: str, what: str) -> None:
    if version != __version__:
        raise ValueError(
            f"{what} was pickled by tickwalk {version}, and this is {__version__}, whose runs may "
            "differ; load it with that version, and keep results in a folder, which any later "
            "version opens"
        )
