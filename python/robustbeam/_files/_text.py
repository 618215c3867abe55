"""Text in whatever encoding an editor or a spreadsheet saved it."""

import codecs


def decode_text(content: bytes) -> str:
    """By its byte-order mark, or else as UTF-8, or else in the code page of western Windows."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if 0 in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # The wrong code page can only spoil a comment, or a unit, which is then refused.
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
