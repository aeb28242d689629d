"""A command's parser, whose `--help` fits a screen and whose `--help-all` has every flag."""

import argparse
import functools
from collections.abc import Sequence
from typing import Any, NoReturn

_FLAG_WIDTH = 24  # the column in which the description of a flag begins


class Parser(argparse.ArgumentParser):
    """A parser whose help opens with its description, and whose errors are one line."""

    def __init__(self, **settings: Any) -> None:
        layout = functools.partial(argparse.RawDescriptionHelpFormatter, max_help_position=_FLAG_WIDTH)
        super().__init__(usage=argparse.SUPPRESS, formatter_class=layout, add_help=False, **settings)
        self.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class CommandParser(Parser):
    """The parser of one command. Its flags stand in titled sections, and some are listed only by `--help-all`."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(argument_default=argparse.SUPPRESS, allow_abbrev=False, **settings)
        self.add_argument("--help-all", action=_HelpAll, nargs=0, help=argparse.SUPPRESS)
        self._sections: dict[str, Section] = {}

    def section(self, title: str, long_description: str | None = None) -> "Section":
        """Return the section with this title, and begin it if it is new."""
        if title not in self._sections:
            self._sections[title] = Section(self, title, long_description)
        return self._sections[title]

    def add_unlisted(self, flag: str, **settings: Any) -> None:
        """Add a flag that no help lists, because the long help gives the scheme that it follows."""
        self.add_argument(flag, help=argparse.SUPPRESS, **settings)

    def lengthen_help(self) -> None:
        """Make the help list every flag, in place of pointing to `--help-all`."""
        self.epilog = None
        for section in self._sections.values():
            section.lengthen_help()


class Section:
    """The flags that a command's help lists under one title."""

    def __init__(self, parser: CommandParser, title: str, long_description: str | None) -> None:
        self._parser = parser
        self._group = parser.add_argument_group(title)
        self._long_description = long_description
        self._hidden: list[tuple[argparse.Action, str]] = []

    def add(self, *names: str, help: str, brief: bool = True, **settings: Any) -> None:
        """Add an argument, which the short help lists too if `brief` is true."""
        action = self._group.add_argument(*names, help=help if brief else argparse.SUPPRESS, **settings)
        if not brief:
            self._hidden.append((action, help))
            self._parser.epilog = "--help-all adds the options for reading files, and the rarer ones."

    def lengthen_help(self) -> None:
        """Make the help show the section's description and all of its flags."""
        self._group.description = self._long_description
        for action, text in self._hidden:
            action.help = text


class _HelpAll(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        assert isinstance(parser, CommandParser)
        parser.lengthen_help()
        parser.print_help()
        parser.exit()
