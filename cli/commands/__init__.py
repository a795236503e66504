"""The subcommands of `epiterm`, a file each."""
