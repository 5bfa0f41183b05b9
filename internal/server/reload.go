package server

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/hub/admin"
)

// APIKeys implements admin.Hub.
func (s *Server) APIKeys() []string {
	s.configMu.Lock()
	defer s.configMu.Unlock()
	return s.current.Admin.APIKeys
}

// ReadConfig implements admin.Hub.
func (s *Server) ReadConfig() (json.RawMessage, error) {
	if s.started.File == "" {
		return json.RawMessage("{}"), nil
	}
	return config.Redacted(s.started.File)
}

// UpdateConfig implements admin.Hub.
func (s *Server) UpdateConfig(changes json.RawMessage) (string, error) {
	s.configMu.Lock()
	defer s.configMu.Unlock()
	changed, warnings, err := config.Update(s.started.File, changes, s.getenv)
	if !changed {
		return "Nothing changed.", err
	}
	return strings.Join(append([]string{"Config updated. Reload to apply it."}, warnings...), "\nWarning: "), err
}

// Reload reads the config file again, and applies what needs no restart. If the file is bad,
// nothing changes.
func (s *Server) Reload() (reloaded admin.Reloaded, err error) {
	defer func() {
		if err != nil {
			s.log.Error("the config was not reloaded", "error", err)
		}
	}()
	// Looking for a file now could find one that was never meant for this hub.
	if s.started.File == "" {
		return reloaded, errors.New("this hub was started without a config file")
	}
	s.configMu.Lock()
	defer s.configMu.Unlock()
	cfg, warnings, err := config.Load(s.started.File, s.getenv)
	if err != nil {
		return reloaded, err
	}
	// An editor may have emptied the file to write it anew, and no settings would mean an open hub.
	if cfg.FileIsEmpty {
		return reloaded, errors.New(cfg.File + " holds no settings")
	}
	if err := s.authorizer.SetWhitelist(cfg.Whitelist); err != nil {
		return reloaded, err
	}
	s.hub.Configure(s.hubOptions(cfg))
	s.level.Set(cfg.Log.Level)

	reloaded.Applied, _ = cfg.ChangesSince(s.current)
	_, reloaded.NeedsRestart = cfg.ChangesSince(s.started)
	s.current = cfg
	for _, warning := range warnings {
		s.log.Warn(warning)
	}
	s.log.Warn("reloaded the config", "applied", reloaded.Applied, "needsRestart", reloaded.NeedsRestart)
	return reloaded, nil
}
