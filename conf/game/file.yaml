# A Warehouse, FlipIt or Search game from a JSON file.
_target_: coevosg.games.sources.GameFile
path: ???
reader: null # for a plug-in game, the dotted name of its class
