package hub

import (
	"net/http"

	"github.com/stowhub/stowhub/auth"
)

const maxJSONBodyBytes = 4096

func (s *Server) authenticate(r *http.Request) (auth.Grant, error) {
	return s.authorizer.Authenticate(r.Context(), r.Header.Get("Authorization"), address(r))
}

// admit is authenticate, and then the address's rate limit. In that order, a stranger cannot use
// up an address's allowance.
func (s *Server) admit(r *http.Request) (auth.Grant, error) {
	grant, err := s.authenticate(r)
	if err == nil {
		err = s.LimitBucket(address(r))
	}
	return grant, err
}
