package cli

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/usage"
)

type recounted struct {
	Bucket string `json:"bucket"`
	drivers.Usage
}

func (r recounted) text() string {
	return fmt.Sprintf("%10d files %15d bytes  %s", r.Files, r.Bytes, r.Bucket)
}

func (a *app) newRecountCommand() *cobra.Command {
	var configFile string
	cmd := &cobra.Command{
		Use:   "recount [BUCKET...]",
		Short: "Count buckets on S3 or Azure afresh, for their quotas",
		Long:  "List the given buckets on S3 or Azure, or all of them, and put their sizes on record. Hubs may be running.",
		RunE: func(cmd *cobra.Command, buckets []string) (err error) {
			cfg, _, err := a.loadConfig(configFile, a.getenv)
			if err != nil {
				return err
			}
			if cfg.Driver == "disk" {
				return usagef("a data folder's counts are exact, and 'stowhub check' verifies them")
			}
			store, err := server.OpenBackend(cmd.Context(), cfg, server.NewLogger(a.out.stderr, slog.LevelWarn, a.out.json))
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, store.Close()) }()
			recount := func(bucket string) error {
				used, err := usage.Recount(cmd.Context(), store, bucket)
				if err != nil {
					return err
				}
				return a.out.print(recounted{bucket, used})
			}
			for _, bucket := range buckets {
				if !records.IsUserBucket(bucket) {
					return usagef("%q is neither an address nor lina_ and a name", bucket)
				}
				if err := recount(bucket); err != nil {
					return err
				}
			}
			if len(buckets) > 0 {
				return nil
			}
			for bucket, err := range store.Buckets(cmd.Context()) {
				if err == nil && records.IsUserBucket(bucket) {
					err = recount(bucket)
				}
				if err != nil {
					return err
				}
			}
			return nil
		},
	}
	addConfigFlag(cmd, &configFile)
	return cmd
}
