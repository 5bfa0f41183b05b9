package cli

import (
	"cmp"
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/internal/app/server"
)

// banner tells the operator where the hub is and what to try next.
func banner(cfg *config.Config, hub *server.Server, command string) string {
	listeners := hub.Listeners
	url, interfaces := "http://"+reachable(listeners.HTTP), "this address only"
	if listeners.HTTP.Addr().(*net.TCPAddr).IP.IsUnspecified() {
		interfaces = "all"
	}
	members := "anyone with a key"
	if cfg.Whitelist != nil {
		members = fmt.Sprintf("a whitelist of %d", len(cfg.Whitelist))
	}
	issue := command + " s3 issue" + storeFlag(cfg)
	linaAccess, s3Access := " (no login)", " (no login)"
	if cfg.LiNa.AuthRequired {
		linaAccess, s3Access = " (login required)", " (needs an S3 key, such as from '"+issue+" --bucket lina_NAME')"
	}

	var text strings.Builder
	line := func(label, value string) { fmt.Fprintf(&text, "  %-12s%s\n", label, value) }
	fmt.Fprintln(&text, "Stowhub is listening on", url)
	line("Interfaces", interfaces)
	line("Hub info", url+"/hub_info")
	line("Files", cmp.Or(cfg.ReadURL, url+"/read/")+"ADDRESS/NAME")
	line("Writers", members)
	line("Data", server.DescribeBackend(cfg))
	line("Config", cmp.Or(cfg.File, "none"))
	for _, m := range cfg.Mirrors {
		line("Mirror", server.DescribeBackend(m.Config))
	}
	if listeners.HTTPS != nil {
		line("HTTPS", "https://"+reachable(listeners.HTTPS))
	}
	if listeners.Admin != nil {
		line("Admin", "http://"+reachable(listeners.Admin))
	}
	if listeners.LiNa != nil {
		line("LiNa", listeners.LiNa.Addr().String()+linaAccess)
	}
	if listeners.LiNaTLS != nil {
		line("LiNa, TLS", listeners.LiNaTLS.Addr().String()+linaAccess)
	}
	if listeners.LiNaHTTP != nil {
		line("LiNa files", "http://"+listeners.LiNaHTTP.Addr().String())
	}
	if listeners.LiNaS3 != nil {
		line("LiNa, S3", "http://"+listeners.LiNaS3.Addr().String()+s3Access)
	}
	if listeners.S3 != nil {
		endpoint := server.S3Endpoint(cfg, listeners.S3, "127.0.0.1")
		if line("S3", endpoint); hub.FirstS3Key != nil {
			exports := s3Exports(hub.FirstS3Key.ID, hub.FirstS3Key.Secret, endpoint)
			fmt.Fprintf(&text, "\nThe hub has made the S3 user %s. Its key is shown this once; '%s' makes another.\n  %s\n", hub.FirstS3Key.User, issue, exports)
			fmt.Fprintf(&text, "  aws --endpoint-url %[1]s s3 mb s3://photos\n  aws --endpoint-url %[1]s s3 cp FILE s3://photos/\n", shellWord(endpoint))
		}
	}
	hubFlag := ""
	if url != defaultHubURL {
		hubFlag = " --hub " + url
	}
	fmt.Fprintf(&text, "\nTry it from another terminal:\n  %[1]s keygen --out my.key\n  %[1]s put%[2]s --key my.key FILE\n", command, hubFlag)
	return text.String()
}

// storeFlag leads an operator's command to this hub's store, where the default would not.
func storeFlag(cfg *config.Config) string {
	switch dir := cfg.Disk.StorageRootDirectory; {
	case cfg.Driver == "disk" && cfg.Disk.EncryptionKeyFile == "" && filepath.Clean(dir) != "stowhub-data":
		return " --store " + shellWord(dir)
	case cfg.File != "":
		return " --config " + shellWord(cfg.File)
	}
	return ""
}

// keyNotice is the one place where a key that --admin made is shown.
func keyNotice(hub *server.Server, madeKey string) string {
	if madeKey == "" {
		return ""
	}
	return fmt.Sprintf("\nOpen the console at http://%s with this key, which lasts until the hub stops:\n  %s\n", reachable(hub.Admin), madeKey)
}

// reachable returns an address at which this machine reaches a listener.
func reachable(listener net.Listener) string {
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return address.String()
}

// commandName returns how to run this program again; `go run` builds it in a place nobody types.
func commandName(program string) string {
	if strings.Contains(program, "go-build") {
		return "go run ."
	}
	return program
}

var plainWord = regexp.MustCompile(`^[\w./:-]+$`)

// shellWord quotes text for a command that the user is to paste.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
