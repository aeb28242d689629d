"""Run commands on files that are given as text, and follow the advice of their messages to the letter."""

import json
import re
import shlex
from pathlib import Path

import openpyxl

VALUES = "buyer,item,value\nAna,mug,12\nAna,lamp,30\nBen,mug,11\nBen,lamp,26\nCleo,mug,10\nDov,mug,9\nDov,lamp,28\n"


def saved(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def workbook(name, hidden_rows=(), hidden_columns=(), formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for row in hidden_rows:
            sheet.row_dimensions[row].hidden = True
        for column in hidden_columns:
            sheet.column_dimensions[column].hidden = True
        for cell, form in (formats or {}).items():
            sheet[cell].number_format = form
    book.save(name)
    return name


def answer(cli, *arguments):
    """The JSON, and the notes."""
    done = cli(*arguments, "--json", "--quiet")
    assert done.status == 0, done.err
    return json.loads(done.out), done.err


def advised(message, *words):
    """The options that a message names, with the settings that it gives, and then these words for the others."""
    words = list(words)
    options = []
    for flag, setting in re.findall(r"(--[a-z-]+)(?: ('[^']*'|\d+|sum|matrix|none|unlimited))?", message):
        if flag not in options and (setting or words):
            options += [flag, *shlex.split(setting)] if setting else [flag, words.pop(0)]
    return options
