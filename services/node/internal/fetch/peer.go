package fetch

import (
	"net/http"
	"net/url"
)

// PeerPath is where a node answers its peers. They ask for a file and a range, never for a slice, so
// nodes work together however each of them cuts its files.
const PeerPath = "/_foresite/peer"

// The parameters of a request to a peer.
const (
	ParamItem = "item"
	// ParamVia asks the peer to pass the item on from the path that leads to it.
	ParamVia = "via"
	// ParamBypass names the sites on that path which the peer must not ask to pass it on.
	ParamBypass = "bypass"
	// ParamScheduled says that the transfer is a prefetch, whose command the peer may be about to get too.
	ParamScheduled = "scheduled"
)

// The fields that peers send each other.
const (
	// SiteHeader carries the name of the node that confirms, which tells a peer from whatever else may
	// have come to listen at its address.
	SiteHeader = "Foresite-Site"
	// ProtocolHeader is in both request and answer from version 2 on. Nodes without it know no variants,
	// and may serve a copy that has expired.
	ProtocolHeader = "Foresite-Protocol"
	Protocol       = "2"
	// ChecksumHeader is the store.Checksum of the answer's body, where known.
	ChecksumHeader = "Foresite-Checksum"
	// RefusalHeader marks the origin's own answer, which a peer hands on so that it is not asked twice.
	RefusalHeader = "Foresite-Refusal"
	askedHeader   = "Foresite-Asked"
)

// SetAsked tells a peer the fields of the request that a copy was the answer to.
func SetAsked(answer, asked http.Header) { answer.Set(askedHeader, url.Values(asked).Encode()) }

func askedIn(answer http.Header) http.Header {
	asked, _ := url.ParseQuery(answer.Get(askedHeader)) // what is left still makes the copy fit fewer requests
	return http.Header(asked)
}
