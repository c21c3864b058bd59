"""Delimited text to a grid. The first lines decide how, and Arrow parses the rest."""

import re

import numpy as np

from thresreg.errors import InputError
from thresreg.reading.cells import CellGrid, cell_text, name_key, name_keys
from thresreg.reading.context import Context
from thresreg.reading.formats import separators
from thresreg.reading.formats.lines import Lines, count_fields, join_quoted, lines_of, split_fields
from thresreg.reading.formats.parsing import parse_columns
from thresreg.reading.layout.header import HEAD_ROWS, NO_DATA, Row, find_header, is_data
from thresreg.reading.limits import refuse_many_cells, refuse_many_columns
from thresreg.reading.numbers import is_number

COMMENT = r"^[ \t]*(#|!|%|//)($|[^0-9])"
NO_SEPARATOR = "\x1f"  # for a single column


def _some(lines: Lines) -> Lines:
    if not len(lines):
        raise InputError(NO_DATA)
    return lines


def _split_preamble(content: bytes, skip: int) -> tuple[Lines, Lines]:
    """The comment lines at the top, and the lines after them."""
    lines = lines_of(content)
    lines = lines[int(np.searchsorted(lines.numbers, skip, side="right")) :]
    pattern = COMMENT + r'|^\s*$|^"?sep=.[",;\s]*$'
    top = lines[: 100_000 if lines[:1].matching(pattern).any() else 1].matching(pattern)
    count = 0 if top.all() else int(top.argmin())
    return lines[:count], lines[count:]


def _choose_separator(comments: Lines, lines: Lines, context: Context) -> tuple[str, int]:
    sample = [text for _, text in lines.head(HEAD_ROWS)]
    declared = [re.match(r'"?sep=(.)', text) for _, text in comments.head(1)]
    if given := context.options.separator or next((m[1] for m in declared if m), None):
        if len(given.encode()) != 1 or given in '"\n':
            raise InputError(f"the separator must be one plain character, and not {given!r}")
        return given, separators.usual_width(sample, given)
    is_one_name = bool(sample) and name_key(sample[0].strip('"')) in context.wanted
    if is_one_name and not any(re.search(r"[\t;|]|\d,\D|\D,\d|\.\d+,", line) for line in sample):
        return NO_SEPARATOR, 1
    found, width = separators.find_separator(sample, context.earlier.separator)
    return found or NO_SEPARATOR, width


def _long_preamble(lines: Lines, context: Context) -> int:
    """How many rows to skip so that the table, which the last lines show, fills the first ones."""
    numbers, texts = zip(*lines.head(5000, 1 << 20), strict=True)
    separator, width = separators.find_separator(texts[-12:])
    start = int(np.argmax([text.count(separator or " ") >= width - 1 for text in texts])) - 4
    if start < 12 or context.options.skip is not None:  # 4 rows are left for the header
        return 0
    rows = [re.split(r"[\t;|,]", text.replace('"', "")) for text in texts]
    has_names = any(context.wanted & name_keys(row) for row in rows[:start])
    if has_names or sum(any(map(is_number, row)) for row in rows[-12:]) < 4:
        return 0  # the table comes first, and other text follows it
    context.pass_over(np.array(numbers[:start]), "a preamble", "; --skip 0 keeps it")
    return numbers[start - 1]


def records_of(content: bytes, context: Context) -> tuple[Lines, Lines, str]:
    """The comments at the top, the records that are not blank, and their separator."""
    skip = context.options.skip or 0
    comments, lines = _split_preamble(content, skip)
    if not content or not len(lines):
        raise InputError(NO_DATA)
    if preamble := _long_preamble(lines, context):
        skip, (comments, lines) = preamble, _split_preamble(content, preamble)
    separator, width = _choose_separator(comments, lines, context)
    mark, has_quotes = re.escape(separator), b'"' in content
    if separator == " ":
        lines = _split_preamble(separators.single_spaced(content), skip)[1]
    elif has_quotes and f'{separator} "'.encode() in content:  # Arrow wants the quote first
        padded = rf'(^|{mark}) *("(?:[^"]++|"")*+")'.encode()
        lines = _split_preamble(re.sub(padded, rb"\1\2", content, flags=re.MULTILINE), skip)[1]
    if has_quotes:
        lines = join_quoted(_some(lines), separator, width, context.notes)
    context.layout.separator = None if separator == NO_SEPARATOR else separator
    return comments, _some(lines.without(lines.blank(separator))), separator


def split_row(number: int, text: str, separator: str) -> Row:
    return Row(number, list(map(cell_text, split_fields(text, separator))))


def _names_in_comment(text: str, first: Row) -> list[str] | None:
    """A name for each field of the first row, whichever separator the comment has."""
    bare = re.sub(r"^\s*(#+(?! of |[,;|])|[%!] (?!.*[,;\t])|//)\s*", "", text)
    # Above a column of whole numbers, "#" can be a name.
    for line in (bare, text) if first.cells[0].isdigit() else (bare,):
        splits = [split_fields(line, mark) for mark in separators.PUNCTUATION]
        splits += [split_fields(" ".join(line.split()), " "), re.split(r"\s{2,}", line.strip())]
        for names in splits:
            if len(names) == len(first.cells):
                return list(map(cell_text, names))
    return None


def _header_in_comments(comments: Lines, head: list[Row], context: Context) -> Row | None:
    """As np.savetxt writes it: a comment with the names, and then the data."""
    if context.is_headless or not len(comments):
        return None
    if any(context.wanted & name_keys(row.cells) and not is_data(row, head) for row in head[:3]):
        return None
    texts = comments[-HEAD_ROWS:].head(HEAD_ROWS)
    found = [Row(n, names) for n, text in texts if (names := _names_in_comment(text, head[0]))]
    if named := [row for row in found if context.wanted & name_keys(row.cells)]:
        return named[0]
    if not is_data(head[0], head):
        return None
    number, last = texts[-1]
    if not found and context.wanted & name_keys(re.split(r"[\s,;|]", last)):
        raise InputError(
            f"the comment in row {number} does not have one name for each of the "
            f"{len(head[0].cells)} fields; give --names"
        )
    return found[-1] if found else None


def _spaced_names(content: bytes, header: Row, width: int) -> list[str]:
    """The names above columns that spaces separate, where a name may hold a space too."""
    lines = lines_of(content[: 1 << 20])
    start = int(np.searchsorted(lines.numbers, header.number))
    texts = [text for _, text in lines[start:].head(HEAD_ROWS)]
    if len(texts) < 2 or re.match(COMMENT, texts[0]):
        return header.cells
    by_gaps = re.split(r"\s{2,}|\t", texts[0].strip())
    if names := separators.aligned_names(texts[0], texts[1:], width):
        return list(map(cell_text, names))
    if len(header.cells) > width and len(by_gaps) == width:
        return list(map(cell_text, by_gaps))
    return header.cells


def _with_row_names(names: list[str], body: list[Row], context: Context) -> list[str]:
    """R's write.table gives the column of row names no place in the header."""
    firsts = [row.cells[0] for row in body]
    is_short = all(len(row.cells) == len(names) + 1 for row in body)
    are_names = all(first.isdigit() or not is_number(first) for first in firsts)
    if is_short and are_names and len(set(firsts)) == len(body) and any(r.cells[-1] for r in body):
        guess = "The header is one name short, so the first column was taken for row names"
        context.notes.doubt(f"{guess}; --names gives every name.")
        return ["", *names]
    return names


def read_delimited(content: bytes, context: Context) -> CellGrid:
    comments, lines, separator = records_of(content, context)
    fields = count_fields(lines, separator)
    refuse_many_columns(int(fields.max()))
    refuse_many_cells(int(fields[1:].sum()))
    head = [split_row(number, text, separator) for number, text in lines.head(HEAD_ROWS)]
    header, start = _header_in_comments(comments, head, context), 0
    if header is None:
        header, start = find_header(head, context)
    if above := [n for n in comments.numbers.tolist() if not header or n != header.number]:
        context.layout.passed_over["comments"] = above
    lines, fields = _some(lines[start:]), fields[start:]

    width, names = int(np.bincount(fields).argmax()), None
    if header:
        context.layout.header_row = header.number
        names = _spaced_names(content, header, width) if separator == " " else header.cells
        names = _with_row_names(names, head[start:][:50], context)
        width = max(width, len(names))
    if (fields != width).any():
        is_comment = (fields != width) & lines.matching(COMMENT)
        context.pass_over(lines.numbers[is_comment], "a comment")
        lines, fields = _some(lines.without(is_comment)), fields[~is_comment]
        refuse_many_cells(len(lines) * width)
        lines, fields = lines.evened(fields, separator, width)
    columns = parse_columns(lines, separator, width, context.options.decimal)
    return CellGrid(names, columns, lines.numbers, fields)
