package server

import (
	"context"
	"errors"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// openMirrors connects to none yet, so that one that is down does not keep the hub from starting.
func (s *Server) openMirrors(ctx context.Context) error {
	if !s.started.IsTrial {
		if promoted, err := mirror.Promote(ctx, s.backend); err != nil {
			return err
		} else if promoted {
			s.log.Warn("this store was a mirror; its old primary will no longer write to it")
		}
	}
	for _, settings := range s.started.Mirrors {
		primary, ok := drivers.As[mirror.Primary](s.backend)
		if !ok {
			return errors.New("this hub's driver keeps no change log, which a mirror needs")
		}
		m, err := mirror.New(ctx, primary, mirror.Options{
			Name: settings.Name, RescanInterval: s.started.MirrorRescanInterval, Logger: s.log,
			Connect: func(ctx context.Context, mustExist bool) (drivers.DriverModel, transfer.Exposure, error) {
				store, err := openBackend(ctx, settings.Config, mustExist, s.log.With("mirror", settings.Name))
				return store, ExposureOf(store, settings.Config, s.started), err
			},
		})
		if err != nil {
			return err
		}
		s.mirrors = append(s.mirrors, m)
		s.metrics.WatchMirror(settings.Name, m.Status)
	}
	return nil
}

// ExposureOf says what anyone could read of source's files in the store that target configures.
func ExposureOf(store drivers.DriverModel, target, source *config.Config) transfer.Exposure {
	exposed := drivers.PropertiesOf(store).ExposesRecords
	return transfer.Exposure{
		Everything:   exposed,
		Addresses:    exposed || target.ReadsBypassTheHub(),
		LiNaIsPublic: source.LiNa.PublicRead,
	}
}

// Mirrors implements admin.Hub.
func (s *Server) Mirrors() []mirror.Status {
	statuses := []mirror.Status{}
	for _, m := range s.mirrors {
		statuses = append(statuses, m.Status())
	}
	return statuses
}
