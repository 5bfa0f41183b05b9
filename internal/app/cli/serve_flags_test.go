package cli

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestTheFlagsOfServeChooseAddresses(t *testing.T) {
	t.Chdir(t.TempDir())
	shown := func(host string, port *int) string {
		if port == nil {
			return "off"
		}
		return fmt.Sprint(host, ":", *port)
	}
	for _, test := range []struct{ args, variable, want string }{
		{"", "", "127.0.0.1:3000 off off ./stowhub-data"},
		{"--port 8080 --data d --s3 9000 --lina 1", "", "127.0.0.1:8080 127.0.0.1:9000 127.0.0.1:1 d"},
		{"--port :8080 --s3 [::1]:9000 --lina :1", "", "0.0.0.0:8080 ::1:9000 0.0.0.0:1 ./stowhub-data"},
		{"--port 8080", "GAIA_PORT=1", ":8080 off off ./stowhub-data"},
		{"--lina 1", "LINASTORE_IP=10.0.0.1", "127.0.0.1:3000 off 10.0.0.1:1 ./stowhub-data"},
		{"--lina 10.0.0.2:1", "LINASTORE_ADVANCED_PORT=2", "127.0.0.1:3000 off 10.0.0.2:1 ./stowhub-data"},
		{"--lina localhost", "", "--lina takes PORT or HOST:PORT"},
		{"--s3 70000", "", "--s3 takes PORT or HOST:PORT"},
		{"--data=", "", "--data is empty"},
	} {
		var flags serveFlags
		cmd := &cobra.Command{}
		flags.add(cmd)
		kit.Check(t, cmd.ParseFlags(strings.Fields(test.args)))
		name, value, _ := strings.Cut(test.variable, "=")
		getenv, err := flags.over(cmd, "", func(asked string) string { return map[string]string{name: value}[asked] })
		got := fmt.Sprint(err)
		if err == nil {
			cfg, _, err := config.Load("", getenv)
			kit.Check(t, err)
			got = strings.Join([]string{shown(cfg.Host, &cfg.Port), shown(cfg.S3.Host, cfg.S3.Port), shown(cfg.LiNa.Host, cfg.LiNa.Port), cfg.Disk.StorageRootDirectory}, " ")
		}
		if !strings.HasPrefix(got, test.want) {
			t.Errorf("%+v gives %s", test, got)
		}
	}
}

func TestTheAdminFlagMakesAKeyOnlyWhereNoneIsSet(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, test := range []struct{ address, file, want string }{
		{"8009", "", "127.0.0.1 127.0.0.1:8009 made"},
		{":8009", "", "127.0.0.1 0.0.0.0:8009 made"},
		{"[::1]:8009", "admin.port = 1", "127.0.0.1 ::1:8009 made"},
		{"8009", "admin = {host = '0.0.0.0', port = 3000, apiKeys = ['kept']}", "127.0.0.1 127.0.0.1:8009 kept"},
	} {
		kit.Check(t, os.WriteFile("config.toml", []byte("host = '127.0.0.1'\n"+test.file), 0o600))
		var flags serveFlags
		cmd := &cobra.Command{}
		flags.add(cmd)
		kit.Check(t, cmd.ParseFlags([]string{"--admin", test.address}))
		getenv, err := flags.over(cmd, "", func(string) string { return "" })
		kit.Check(t, err)
		cfg, _, err := config.Load("", getenv)
		kit.Check(t, err)
		keys := strings.Join(cfg.Admin.APIKeys, " ")
		if keys == flags.madeKey && len(keys) > 32 {
			keys = "made"
		}
		if got := fmt.Sprintf("%s %s:%d %s", cfg.Host, cfg.Admin.Host, *cfg.Admin.Port, keys); got != test.want {
			t.Errorf("%+v gives %s", test, got)
		}
	}
}

func TestTheBannersCommandsNameTheHubsStore(t *testing.T) {
	encrypted := config.ForFolder("other")
	encrypted.File, encrypted.Disk.EncryptionKeyFile = "hub.toml", "storage.key"
	kit.Equal(t, storeFlag(config.ForFolder("./stowhub-data")), "")
	kit.Equal(t, storeFlag(config.ForFolder("my data")), " --store 'my data'")
	kit.Equal(t, storeFlag(encrypted), " --config hub.toml")
}
