package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"regexp"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/hub/admin"
	"github.com/stowhub/stowhub/internal/app/control"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/web"
)

// controlRoutes are the paths that the operator's commands may call.
var controlRoutes = regexp.MustCompile(`^/v1/admin/(s3/|buckets/[^/]+/(versions|rollback|retention|usage)$)`)

// openControl is needed only where the commands cannot open the store beside the hub.
func (s *Server) openControl(ctx context.Context) (err error) {
	folder, isFolder := drivers.As[control.Notes](s.store)
	if !isFolder || s.started.IsTrial {
		return nil
	}
	if s.control, s.endpoint, err = control.Listen(ctx, folder); err == nil {
		s.closers = append(s.closers, s.control)
	} else {
		s.log.Error("the operator's commands cannot reach this hub while it runs", "error", err)
	}
	return nil
}

// controlled is the hub as the admin API sees it on the control listener.
type controlled struct{ *Server }

func (c controlled) APIKeys() []string { return []string{c.endpoint.Token} }

func (s *Server) serveControl(ctx context.Context) error {
	api := admin.New(controlled{s}, s.adminOptions())
	return web.Serve(ctx, s.control, nil, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if controlRoutes.MatchString(r.URL.Path) {
			api.ServeHTTP(w, r)
		} else {
			http.NotFound(w, r)
		}
	}), s.started.StallTimeout, s.log)
}

func (s *Server) adminOptions() admin.Options {
	return admin.Options{
		Authorizer: s.authorizer, Store: s.store, Meter: s.meter, S3: s.s3Access, Versions: s.versions, Metrics: s.metrics.Handler(),
		Running: &admin.Running{Fronts: s.fronts, Health: s.health, TrustedProxies: s.started.TrustedProxies}, Logger: s.log,
	}
}

// Operate gives a command the store that cfg names or, if a hub has that data folder open, the hub.
func Operate(ctx context.Context, cfg *config.Config, log *slog.Logger, direct func(drivers.DriverModel) error, throughHub func(control.Endpoint) error) error {
	quiet := *cfg
	quiet.Disk.ScrubMegabytesPerSecond = 0
	store, err := openBackend(ctx, &quiet, true, log)
	if err == nil {
		isMirror, err := mirror.IsMirror(ctx, store)
		if isMirror {
			err = errors.New("that store is a mirror, which only its hub may change")
		}
		if err == nil {
			err = direct(store)
		}
		return errors.Join(err, store.Close())
	}
	if !errors.Is(err, disk.ErrInUse) {
		return err
	}
	key, err := KeyOf(cfg.Disk)
	if err != nil {
		return err
	}
	endpoint, err := disk.Peek(cfg.Disk.StorageRootDirectory, key, func(folder *disk.Driver) (control.Endpoint, error) { return control.Find(ctx, folder) })
	if err != nil {
		return err
	}
	return throughHub(endpoint)
}
