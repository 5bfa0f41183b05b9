package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
)

// s3Exports is the line that sets up the AWS CLI, and most other clients, in a shell.
func s3Exports(id, secret, endpoint string) string {
	text := fmt.Sprintf("export AWS_ACCESS_KEY_ID=%s AWS_SECRET_ACCESS_KEY=%s", shellWord(id), shellWord(secret))
	if endpoint != "" {
		text += " AWS_ENDPOINT_URL=" + shellWord(endpoint) + " AWS_DEFAULT_REGION=us-east-1"
	}
	return text
}

type addressS3Key client.S3Key

func (k addressS3Key) text() string { return s3Exports(k.AccessKeyID, k.SecretAccessKey, k.Endpoint) }

func (a *app) newS3KeyCommand() *cobra.Command {
	var expires string
	cmd := &cobra.Command{
		Use:   "s3-key",
		Short: "Print a key with which S3 clients use the key's bucket",
		Long: `Print an S3 key for the bucket that has the key's address as its name. It reads, writes, deletes
and lists every file there, the private ones too. 'stowhub revoke' ends it.`,
		Example: "  eval \"$(stowhub s3-key)\"\n  aws --endpoint-url \"$AWS_ENDPOINT_URL\" s3 ls \"s3://$(stowhub address)\"",
		Args:    cobra.NoArgs,
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, _ []string) (err error) {
			var lifetime time.Duration
			if cmd.Flags().Changed("expires") {
				if lifetime, err = parseLifetime(expires); err != nil {
					return err
				}
			}
			key, err := hub.S3Key(cmd.Context(), lifetime)
			if errors.Is(err, client.ErrNotFound) {
				return fmt.Errorf("that hub gives no S3 keys, as only a recent Stowhub does: %w", err)
			}
			if err != nil {
				return err
			}
			a.out.hint("The bucket is " + key.Bucket + ". What you store there is public, whatever its ACL, unless 'stowhub private' covers it.")
			if !key.ExpiresAt.IsZero() {
				a.out.hint("The key ends at " + key.ExpiresAt.Format(time.RFC3339) + ".")
			}
			return a.out.print(addressS3Key(key))
		}),
	}
	cmd.Flags().StringVar(&expires, "expires", "", "`LIFETIME` such as 30d, from 5m (default: until 'stowhub revoke')")
	return cmd
}
