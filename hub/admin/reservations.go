package admin

import (
	"cmp"
	"net/http"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

const maxJSONBodyBytes = 4096

type reservationsReply struct {
	Reservations []auth.Reservation `json:"reservations"`
	Page         string             `json:"page,omitempty"`
}

type reservedReply struct {
	auth.Reservation
	tokenReply
}

type tokenReply struct {
	Token string `json:"token"`
}

type reservationChange struct {
	Megabytes *float64   `json:"megabytes"`
	Files     *int64     `json:"files"`
	ExpiresAt *time.Time `json:"expiresAt"`
}

func address(r *http.Request) string { return chi.URLParam(r, "address") }

func (s *Server) handleListReservations(w *web.Exchange, r *http.Request) error {
	found, next, err := s.opts.Authorizer.Reservations(r.Context(), r.URL.Query().Get("page"))
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, reservationsReply{append([]auth.Reservation{}, found...), next})
}

func (s *Server) handleReserve(w *web.Exchange, r *http.Request) error {
	wanted, err := reply.ReadStrictJSON[auth.Reservation](r, maxJSONBodyBytes)
	if err != nil {
		return err
	}
	// A holder without a key gets an address whose key nobody has.
	if wanted.Address == "" {
		key, err := auth.GenerateKey()
		if err != nil {
			return err
		}
		wanted.Address = key.Address()
	}
	token, err := s.opts.Authorizer.Reserve(r.Context(), wanted)
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusCreated, reservedReply{wanted, tokenReply{token}})
}

func (s *Server) handleChangeReservation(w *web.Exchange, r *http.Request) error {
	change, err := reply.ReadStrictJSON[reservationChange](r, maxJSONBodyBytes)
	if err != nil {
		return err
	}
	changed, err := s.opts.Authorizer.ChangeReservation(r.Context(), address(r), func(held *auth.Reservation) {
		held.Megabytes, held.Files = *cmp.Or(change.Megabytes, &held.Megabytes), *cmp.Or(change.Files, &held.Files)
		held.ExpiresAt = *cmp.Or(change.ExpiresAt, &held.ExpiresAt)
	})
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, changed)
}

func (s *Server) handleReplaceToken(w *web.Exchange, r *http.Request) error {
	token, err := s.opts.Authorizer.ReplaceReservationToken(r.Context(), address(r))
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, tokenReply{token})
}

func (s *Server) handleEndReservation(w *web.Exchange, r *http.Request) error {
	if err := s.opts.Authorizer.EndReservation(r.Context(), address(r)); err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, messageReply{"The reservation has ended. Its files are kept."})
}
