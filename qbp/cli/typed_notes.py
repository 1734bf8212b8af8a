"""`--notes`, and notes that were given without it."""

import os
from collections.abc import Sequence

from qbp.cli.terminal import tell
from qbp.errors import PhraseError, SettingError
from qbp.notation.typed import TypedNotes, as_understood, looks_like_notes


def check_notes(texts: Sequence[str], phrases: Sequence[str]) -> list[TypedNotes]:
    """Show the notes, or a slip, before any song is loaded. `phrases` are the file names."""
    missing = [phrase for phrase in phrases if not os.path.lexists(phrase) and phrase != "-"]
    # Without quotes, --notes takes the first note and leaves the others.
    lone_first = [text for text in texts[-1:] if not looks_like_notes(text)]
    if 2 * len(missing) > len(phrases) and looks_like_notes(" ".join([*lone_first, *missing])):
        meant = " ".join([*lone_first, *phrases])
        raise SettingError(f'These are notes and not files. Run: qbp query --notes "{meant}"')
    for text in texts:
        try:
            tell(as_understood(text))
        except PhraseError as error:
            raise SettingError(str(error)) from error
    return [TypedNotes(text) for text in texts]
