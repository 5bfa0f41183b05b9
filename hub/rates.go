package hub

import "net/netip"

// LimitIP counts a request against RatePerIP. Another front may call it, to share the allowance.
func (s *Server) LimitIP(ip netip.Addr) error {
	return s.ipRates.TakeIP(ip, s.opts().RatePerIP, s.opts().RateBurst)
}

// LimitBucket is LimitIP for RatePerAddress.
func (s *Server) LimitBucket(bucket string) error {
	return s.addressRates.Take(bucket, s.opts().RatePerAddress, s.opts().RateBurst, "address")
}
