"""The release number, in a module that is free to import."""

VERSION = "0.4.0"
