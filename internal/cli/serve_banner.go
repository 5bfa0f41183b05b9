package cli

import (
	"cmp"
	"fmt"
	"net"
	"strings"

	"github.com/stowhub/stowhub/config"
)

// banner tells the operator where the hub is and what to try next.
func banner(cfg *config.Config, addr *net.TCPAddr, lina linaListeners, command string) string {
	reachable, interfaces := *addr, "this address only"
	if addr.IP.IsUnspecified() {
		reachable.IP, interfaces = net.IPv4(127, 0, 0, 1), "all"
	}
	url := "http://" + reachable.String()
	members := "anyone with a key"
	if cfg.Whitelist != nil {
		members = fmt.Sprintf("a whitelist of %d", len(cfg.Whitelist))
	}
	hubFlag := ""
	if url != defaultHubURL {
		hubFlag = " --hub " + url
	}
	return fmt.Sprintf(`Stowhub is listening on %[1]s
  Interfaces  %[2]s
  Hub info    %[1]s/hub_info
  Files       %[3]sADDRESS/NAME
  Writers     %[4]s
  Data        %[5]s
  Config      %[6]s
%[9]s
Try it from another terminal:
  %[7]s keygen --out my.key
  %[7]s put%[8]s --key my.key FILE
`, url, interfaces, cmp.Or(cfg.ReadURL, url+"/read/"), members,
		describeBackend(cfg), cmp.Or(cfg.File, "none"), command, hubFlag, lina.describe(cfg.LiNa))
}

// commandName returns how to run this program again; `go run` builds it in a place nobody types.
func commandName(program string) string {
	if strings.Contains(program, "go-build") {
		return "go run ."
	}
	return program
}
