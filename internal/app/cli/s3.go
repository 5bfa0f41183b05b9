package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/app/control"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/store/s3access"
)

type issuedS3Key s3access.Issued

func (k issuedS3Key) text() string { return s3Exports(k.ID, k.Secret, "") }

type listedS3Key s3access.Key

func (k listedS3Key) text() string {
	text := fmt.Sprintf("%s  user %s  %v in %s", k.ID, k.User, k.Rights, cmp.Or(strings.Join(k.Buckets, ", "), "all its buckets"))
	if k.Prefix != "" {
		text += fmt.Sprintf(", under %q", k.Prefix)
	}
	if !k.ExpiresAt.IsZero() {
		text += ", until " + k.ExpiresAt.Format(time.RFC3339)
	}
	return text
}

type listedS3Bucket s3access.Bucket

func (b listedS3Bucket) text() string {
	access := "private"
	if b.PublicRead || b.Policy != "" {
		access = "public"
	}
	return fmt.Sprintf("%s  user %s  %s  stored as %s", b.Name, b.Owner, access, b.Storage)
}

func (a *app) newS3Command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "s3",
		Short: "Issue, list and end S3 keys, and list S3 buckets",
		Long:  "Manage the S3 front of the hub that 'stowhub serve' would run here. The hub may be running, and needs no restart.",
		RunE:  func(*cobra.Command, []string) error { return usagef("name a command: issue, keys, end or buckets") },
	}
	cmd.AddCommand(a.newS3IssueCommand(),
		a.s3Command("keys", "List the issued keys", cobra.NoArgs, func(ctx context.Context, s3 control.S3, _ *config.Config, _ []string) error {
			keys, err := s3.Keys(ctx)
			for _, key := range keys {
				err = cmp.Or(err, a.out.print(listedS3Key(key)))
			}
			return err
		}),
		a.s3Command("end ACCESS_KEY_ID", "End an issued key, and the URLs that it has signed", cobra.ExactArgs(1), func(ctx context.Context, s3 control.S3, cfg *config.Config, args []string) error {
			if err := s3.EndKey(ctx, args[0]); err != nil {
				return fmt.Errorf("%s: %w", server.DescribeBackend(cfg), err)
			}
			a.out.hint("The key has ended. Its user's buckets are kept.")
			return nil
		}),
		a.s3Command("buckets", "List the S3 buckets of all users", cobra.NoArgs, func(ctx context.Context, s3 control.S3, _ *config.Config, _ []string) error {
			buckets, err := s3.Buckets(ctx)
			for _, bucket := range buckets {
				err = cmp.Or(err, a.out.print(listedS3Bucket(bucket)))
			}
			return err
		}),
	)
	return cmd
}

func (a *app) s3Command(use, short string, args cobra.PositionalArgs, run func(context.Context, control.S3, *config.Config, []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: args}
	chooseStore := a.addConfiguredStoreFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := chooseStore()
		if err != nil {
			return err
		}
		return server.Operate(cmd.Context(), cfg, a.warnings(),
			func(store drivers.DriverModel) error { return run(cmd.Context(), s3access.New(store, 0), cfg, args) },
			func(hub control.Endpoint) error { return run(cmd.Context(), hub, cfg, args) })
	}
	return cmd
}

// soleS3User is the user of a hub that has only one, by its config and its keys, or "".
func soleS3User(cfg *config.Config, keys ...s3access.Key) string {
	var names []string
	for _, user := range cfg.S3.Users {
		names = append(names, user.Name)
	}
	for _, key := range keys {
		names = append(names, key.User)
	}
	if names = slices.Compact(names); len(names) > 1 {
		return ""
	}
	return append(names, s3access.FirstUser)[0]
}

func (a *app) newS3IssueCommand() *cobra.Command {
	var terms s3access.Terms
	var rights []string
	var expires string
	var cmd *cobra.Command
	cmd = a.s3Command("issue", "Issue a key, and print it once", cobra.NoArgs, func(ctx context.Context, s3 control.S3, cfg *config.Config, _ []string) error {
		if cmd.Flags().Changed("expires") {
			lifetime, err := parseLifetime(expires)
			if terms.ExpiresAt = time.Now().Add(lifetime).UTC().Truncate(time.Second); err != nil {
				return err
			}
		}
		for _, right := range rights {
			terms.Rights = append(terms.Rights, auth.Right(right))
		}
		if len(terms.Buckets) == 0 && terms.User == "" {
			keys, err := s3.Keys(ctx)
			if terms.User = soleS3User(cfg, keys...); err != nil || terms.User == "" {
				return cmp.Or(err, usagef("the hub has several S3 users; name one with --user, or a bucket with --bucket"))
			}
		}
		if !cmd.Flags().Changed("rights") && len(terms.Buckets) == 0 && terms.Prefix == "" {
			terms.Rights = s3access.AllRights
		}
		issued, err := s3.IssueKey(ctx, terms)
		if err != nil {
			return err
		}
		a.out.hint("Issued " + listedS3Key(issued.Key).text() + ", for " + server.DescribeBackend(cfg) + ". The secret is not shown again. A client also needs the hub's S3 address, in AWS_ENDPOINT_URL.")
		return a.out.print(issuedS3Key(issued))
	})
	cmd.Example = "  stowhub s3 issue --user ann\n  stowhub s3 issue --bucket photos --prefix 2026/ --rights read,list --expires 30d"
	cmd.Flags().StringVar(&terms.User, "user", "", "the `NAME` whose buckets the key reaches; a new name is a new user (default: the bucket's owner, or the only user)")
	cmd.Flags().StringArrayVar(&terms.Buckets, "bucket", nil, "reach only the bucket `NAME`, or lina_NAME; may be repeated")
	cmd.Flags().StringVar(&terms.Prefix, "prefix", "", "reach only the keys that start with `PREFIX`")
	cmd.Flags().StringSliceVar(&rights, "rights", []string{"read", "write", "delete", "list"}, "some `RIGHTS` of these and manage, which a key with no limits also gets")
	cmd.Flags().StringVar(&expires, "expires", "", "`LIFETIME` such as 30d (default: until it is ended)")
	// An unset shell variable must not widen the key.
	checkFirst(cmd, func() error { return refuseEmpty(cmd, "user", "prefix", "expires") })
	return cmd
}
