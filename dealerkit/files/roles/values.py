"""The entries of the values, from a table or an object of any kind."""

from dataclasses import replace

from dealerkit.files.amounts import Notation
from dealerkit.files.cells.delimited import SPACES
from dealerkit.files.cells.document import Content
from dealerkit.files.cells.table import Table
from dealerkit.files.options import FileOptions
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.objects import object_entries
from dealerkit.files.roles.published import has_counts, published_entries
from dealerkit.files.roles.traits import traits_of_matrix


def _is_published(thing: object, options: FileOptions) -> bool:
    is_spaced = isinstance(thing, Table) and thing.delimiter == SPACES and has_counts(thing)
    return is_spaced and not {"layout", "labels", "value_column"} & options.keys()


def entries_of(content: Content, options: FileOptions, notation: Notation) -> Entries:
    if _is_published(content.thing, options):
        entries = published_entries(content.thing, options, notation).skipping(options)
    else:
        entries = object_entries(content.name, content.thing, options, notation, content.buyers, content.items)
    if content.stored:  # an item of a stored market may have any name
        return replace(entries, kind="bare")
    return traits_of_matrix(entries, options) if entries.traits is None else entries
