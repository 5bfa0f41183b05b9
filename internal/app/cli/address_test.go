package cli

import "testing"

func TestAddress(t *testing.T) {
	s := newShell(t)
	s.wantOutput(s.key.Address(), "address")
	s.wantOutput(s.key.PublicKey(), "address", "--public-key")
	s.wantOutput(`{"address":"`+s.key.Address()+`","publicKey":"`+s.key.PublicKey()+`"}`, "address", "--json")
}
