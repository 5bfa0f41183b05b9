package admin

import (
	"encoding/json"
	"net/http"

	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

// maxConfigBytes is that of a config file.
const maxConfigBytes = 4 << 20

type configReply struct {
	Config json.RawMessage `json:"config"`
}

type messageReply struct {
	Message string `json:"message"`
}

type reloadReply struct {
	Result string `json:"result"`
	Reloaded
}

func (s *Server) handleReadConfig(w *web.Exchange, _ *http.Request) error {
	config, err := s.hub.ReadConfig()
	if err != nil {
		return reply.Refuse(http.StatusInternalServerError, "InternalError", err.Error())
	}
	return reply.JSON(w, http.StatusOK, configReply{config})
}

func (s *Server) handleUpdateConfig(w *web.Exchange, r *http.Request) error {
	changes, err := reply.ReadJSON[json.RawMessage](r, maxConfigBytes)
	if err != nil {
		return err
	}
	message, err := s.hub.UpdateConfig(changes)
	if err != nil {
		return reply.BadInput(err.Error())
	}
	return reply.JSON(w, http.StatusOK, messageReply{message})
}

func (s *Server) handleReload(w *web.Exchange, _ *http.Request) error {
	reloaded, err := s.hub.Reload()
	if err != nil {
		return reply.BadInput("the hub goes on with its old settings: " + err.Error())
	}
	return reply.JSON(w, http.StatusOK, reloadReply{"OK", reloaded})
}

type keyReply struct {
	Key string `json:"key"`
}

func (s *Server) handleReplaceKey(w *web.Exchange, r *http.Request) error {
	key, err := s.hub.ReplaceAPIKey(presentedKey(r))
	if err != nil {
		return reply.BadInput(err.Error())
	}
	return reply.JSON(w, http.StatusOK, keyReply{key})
}
