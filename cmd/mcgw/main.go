// Command mcgw is a gateway through which mission-critical systems share ad
// hoc groups, and the tools to set it up and operate it.
package main

import (
	"os"

	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
)

func main() { os.Exit(cli.Main()) }
