package cli

import (
	"crypto/rand"
	"encoding/base64"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/base/keyfile"
)

func (a *app) newKeygenCommand() *cobra.Command {
	var path string
	var storage bool
	cmd := &cobra.Command{
		Use:     "keygen --out FILE",
		Short:   "Make a private key and print its address, or a key for an encrypted store",
		Example: "  stowhub keygen --out me.key\n  stowhub keygen --storage --out storage.key",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if path == "" || path == pipeArgument {
				return usagef("--out must name the file to keep the key in")
			}
			if storage {
				return a.makeStorageKey(path)
			}
			return a.makePrivateKey(path)
		},
	}
	cmd.Flags().StringVarP(&path, "out", "o", "", "`FILE` to create; it must not exist")
	cmd.Flags().BoolVar(&storage, "storage", false, "make a key for encryption.keyFile")
	return cmd
}

func (a *app) makePrivateKey(path string) error {
	key, err := auth.GenerateKey()
	if err != nil {
		return err
	}
	if err := keyfile.Create(path, key.Hex()); err != nil {
		return err
	}
	a.out.hint("The key is in " + path + ". Keep a copy: nothing else can change this address's files.")
	return a.out.print(identify(key))
}

func (a *app) makeStorageKey(path string) error {
	var key disk.Key
	_, _ = rand.Read(key[:]) // never fails
	if err := keyfile.Create(path, base64.StdEncoding.EncodeToString(key[:])); err != nil {
		return err
	}
	a.out.hint("Name this file in encryption.keyFile. Keep a copy off the data's disk: nothing else can open the store.")
	return a.out.print(storageKey{path})
}

type storageKey struct {
	KeyFile string `json:"keyFile"`
}

func (k storageKey) text() string { return k.KeyFile }
