package server

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/hub/admin"
	"github.com/stowhub/stowhub/internal/store/versions"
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

// ReplaceAPIKey implements admin.Hub. It applies no other change that the file may have.
func (s *Server) ReplaceAPIKey(old string) (string, error) {
	s.configMu.Lock()
	defer s.configMu.Unlock()
	if s.getenv(config.EnvAdminKeys) != "" {
		return "", errors.New("the keys come from " + config.EnvAdminKeys + " or --admin, which the hub cannot change; set admin.apiKeys in its config instead")
	}
	saved, _, err := config.Load(s.started.File, s.getenv)
	if err != nil {
		return "", err
	}
	if !slices.Contains(saved.Admin.APIKeys, old) || !slices.Contains(s.current.Admin.APIKeys, old) {
		return "", errors.New("this key is no longer in the config file")
	}
	key, updated := strings.ToLower(rand.Text()+rand.Text()), *s.current
	replaced := func(keys []string) []string {
		return append(slices.DeleteFunc(slices.Clone(keys), func(k string) bool { return k == old }), key)
	}
	updated.Admin.APIKeys = replaced(updated.Admin.APIKeys)
	changes, err := json.Marshal(map[string]map[string][]string{"admin": {"apiKeys": replaced(saved.Admin.APIKeys)}})
	if err == nil {
		_, _, err = config.Update(s.started.File, changes, s.getenv)
	}
	if err != nil {
		return "", err
	}
	s.current = &updated
	return key, nil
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
	if s.Admin != nil && len(cfg.Admin.APIKeys) == 0 {
		return reloaded, errors.New(cfg.File + " has no admin.apiKeys, and may be cut short; closing the admin listener needs a restart")
	}
	if cfg.Whitelist == nil && s.current.Whitelist != nil {
		warnings = append(warnings, "the whitelist is gone, so the hub now admits everyone")
	}
	if cfg.ReadsBypassTheHub() && !s.current.ReadsBypassTheHub() {
		warnings = append(warnings, "reads now bypass the hub, which cannot keep private files private there")
	}
	if err := s.authorizer.SetWhitelist(cfg.Whitelist); err != nil {
		return reloaded, err
	}
	if err := s.versions.SetHub(context.Background(), versions.Settings(cfg.Versions)); err != nil {
		warnings = append(warnings, "the settings of versions apply, and could not be saved: "+err.Error())
	}
	s.hub.Configure(s.hubOptions(cfg))
	if s.s3 != nil {
		s.s3.Configure(s.s3Options(cfg))
		if cfg.S3.Users != nil && s.current.S3.Users == nil {
			s.warnOfFirstKey(context.Background())
		}
	}
	s.meter.SetDefaultQuota(cfg.DefaultQuota)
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
