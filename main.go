// Stowhub is a storage hub for Gaia apps, and its command-line client.
package main

import (
	"os"

	"github.com/stowhub/stowhub/internal/app/cli"
)

func main() { os.Exit(cli.Main()) }
