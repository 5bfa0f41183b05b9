package cli

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
)

const (
	envHubURL      = "STOWHUB_URL"
	envKeyFile     = "STOWHUB_KEY_FILE"
	envAssociation = "STOWHUB_ASSOCIATION"
	defaultHubURL  = "http://127.0.0.1:3000"
)

var jwtShape = regexp.MustCompile(`^[\w-]+\.[\w-]+\.[\w-]+$`)

// connect returns a client that signs with the user's key.
func (a *app) connect() (*client.Client, error) {
	key, err := a.loadKey()
	if err != nil {
		return nil, err
	}
	return a.connectAs(key)
}

// withHub makes a command of run, which is given a client that signs with the user's key.
func (a *app) withHub(run func(*cobra.Command, *client.Client, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		hub, err := a.connect()
		if err != nil {
			return err
		}
		return run(cmd, hub, args)
	}
}

// connectAs returns a client that signs with key, or only reads if key is nil.
func (a *app) connectAs(key *auth.PrivateKey) (*client.Client, error) {
	hubURL, err := a.orSaved(cmp.Or(a.hubURL, a.getenv(envHubURL)), savedHub)
	if err != nil {
		return nil, err
	}
	return a.connectTo(cmp.Or(hubURL, defaultHubURL), key)
}

func (a *app) connectTo(hubURL string, key *auth.PrivateKey) (*client.Client, error) {
	association, err := a.associationToken()
	if err != nil {
		return nil, err
	}
	hub, err := client.New(strings.TrimSpace(hubURL), client.Options{Key: key, Association: association})
	if err != nil {
		return nil, usageError{err}
	}
	return hub, nil
}

func (a *app) associationToken() (string, error) {
	association := strings.TrimSpace(cmp.Or(a.association, a.getenv(envAssociation)))
	// It goes to the hub, so a key pasted in its place must stop here.
	if association != "" && !jwtShape.MatchString(association) {
		return "", usagef("the association is not a token that 'stowhub token --associate' prints")
	}
	return association, nil
}
