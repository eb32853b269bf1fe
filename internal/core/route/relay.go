package route

import "example.com/foresite/internal/core/topology"

// Relays reports whether nodes fetch through a site that lies on their path, so that it sees the bytes and
// can keep them without a second transfer. Any other site on a path is only a place in the network.
func Relays(topo *topology.Topology, site topology.SiteID) bool {
	role := topo.Sites[site].Role
	return site != topology.Origin && (role == topology.MidTier || (role == "" && topo.IsTree()))
}
