# Your own games, with one table for each kind.
path: ??? # a game file, a folder, a glob or a .set file; or a list of those
reader: null # the dotted name of a plug-in game's class
optima: null # a CSV file with the columns file, value and kind
