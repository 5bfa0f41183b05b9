package cli

import (
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
)

// identity is the public side of a key.
type identity struct {
	Address   string `json:"address"`
	PublicKey string `json:"publicKey"`

	showPublicKey bool
}

func identify(key *auth.PrivateKey) identity {
	return identity{Address: key.Address(), PublicKey: key.PublicKey()}
}

func (i identity) text() string {
	if i.showPublicKey {
		return i.PublicKey
	}
	return i.Address
}

func (a *app) newAddressCommand() *cobra.Command {
	var showPublicKey bool
	cmd := &cobra.Command{
		Use:   "address",
		Short: "Print the address of the key",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			key, err := a.loadKey()
			if err != nil {
				return err
			}
			owner := identify(key)
			owner.showPublicKey = showPublicKey
			return a.out.print(owner)
		},
	}
	cmd.Flags().BoolVar(&showPublicKey, "public-key", false, "print the public key instead, as 'token --associate' takes it")
	return cmd
}
