"""The folder into which an instrument's own software saves its files."""

from daq.drivers.folder.device import Folder

DRIVER = Folder
