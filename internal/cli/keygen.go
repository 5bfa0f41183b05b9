package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
)

func (a *app) newKeygenCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:     "keygen --out FILE",
		Short:   "Make a private key and print its address",
		Example: "  stowhub keygen --out me.key",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if path == "" || path == pipeArgument {
				return usagef("--out must name the file to keep the key in")
			}
			key, err := auth.GenerateKey()
			if err != nil {
				return err
			}
			if err := createKeyFile(path, key); err != nil {
				return err
			}
			a.out.hint("The key is in " + path + ". Keep a copy: nothing else can change this address's files.")
			return a.out.print(identify(key))
		},
	}
	cmd.Flags().StringVarP(&path, "out", "o", "", "`FILE` to create; it must not exist")
	return cmd
}

func createKeyFile(path string, key *auth.PrivateKey) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and keygen never overwrites a file", path)
	}
	if err != nil {
		return err
	}
	_, err = file.WriteString(key.Hex() + "\n")
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}
