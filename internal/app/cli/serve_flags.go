package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
)

// serveFlags stand for variables, which beat the config file in turn.
type serveFlags struct {
	port, data, lina, s3, admin string
	// madeKey is the admin key of this run, if no setting has one.
	madeKey string
}

func (f *serveFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.port, "port", "", "listen on `ADDR`, such as 8080 or 0.0.0.0:8080 (default 3000)")
	cmd.Flags().StringVar(&f.data, "data", "", "keep the files in the data folder `DIR` (default ./stowhub-data)")
	cmd.Flags().StringVar(&f.s3, "s3", "", "also serve S3 on `ADDR`, such as 9000 or 0.0.0.0:9000")
	cmd.Flags().StringVar(&f.admin, "admin", "", "also serve the console on `ADDR`, such as 8009, and print a key unless one is set")
	cmd.Flags().StringVar(&f.lina, "lina", "", "also serve the LiNa protocol on `ADDR`, such as 8096 or 0.0.0.0:8096")
}

func (f *serveFlags) over(cmd *cobra.Command, configFile string, getenv func(string) string) (func(string) string, error) {
	if err := refuseEmpty(cmd, "port", "data", "s3", "admin"); err != nil {
		return nil, err
	}
	flagged := map[string]string{config.EnvDataFolder: f.data}
	for _, l := range []struct{ flag, address, example, hostVariable, portVariable string }{
		{"port", f.port, "8080", config.EnvHost, config.EnvPort},
		{"s3", f.s3, "9000", config.EnvS3Host, config.EnvS3Port},
		{"admin", f.admin, "8009", config.EnvAdminHost, config.EnvAdminPort},
		{"lina", f.lina, "8096", config.EnvLiNaHost, config.EnvLiNaPort},
	} {
		if l.address == "" {
			continue
		}
		host, port, err := net.SplitHostPort(l.address)
		if err == nil {
			host = cmp.Or(host, "0.0.0.0")
		} else {
			port = l.address
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return nil, usagef("--%s takes PORT or HOST:PORT, such as %s, 0.0.0.0:%[2]s or [::1]:%[2]s", l.flag, l.example)
		}
		flagged[l.hostVariable], flagged[l.portVariable] = host, port
	}
	// Gaia's variable opens all interfaces, which a port alone must not.
	if f.port != "" && flagged[config.EnvHost] == "" {
		if cfg, _, err := config.Load(configFile, getenv); err == nil {
			flagged[config.EnvHost] = cfg.Host
		} else {
			flagged[config.EnvHost] = cmp.Or(getenv(config.EnvHost), "127.0.0.1")
		}
	}
	laidOver := func(name string) string { return cmp.Or(flagged[name], getenv(name)) }
	if f.admin != "" {
		// A port alone is on loopback, whatever admin.host says.
		flagged[config.EnvAdminHost] = cmp.Or(flagged[config.EnvAdminHost], "127.0.0.1")
		if _, _, err := config.Load(configFile, laidOver); errors.Is(err, config.ErrNoAdminKey) {
			f.madeKey = strings.ToLower(rand.Text() + rand.Text())
			flagged[config.EnvAdminKeys] = f.madeKey
		}
	}
	return laidOver, nil
}
