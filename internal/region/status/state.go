// Package status carries what an operator wants to know of a region from its services to `foresite status` and the
// live page. Nothing that decides reads it.
package status

import (
	"encoding/json"
	"strings"
	"time"

	"example.com/foresite/internal/core/lastday"
	"example.com/foresite/schemas"
)

// Version is that of State, Receipt and Report. They may gain fields without a new one.
const Version = 1

// keyPrefix begins the keys of states in the bucket of leases. They have three tokens, and leases two.
const keyPrefix = "status.region."

// stateKey spells a name as a subject does, but for the "%", which no key may hold.
func stateKey(region string) string {
	return keyPrefix + strings.ReplaceAll(schemas.Token(region), "%", "=")
}

// State is what a region's placer last said of it.
type State struct {
	Version int    `json:"v"`
	Region  string `json:"region"`
	// Log and Epoch are those of the placer's lease.
	Log   string `json:"log"`
	Epoch int64  `json:"epoch"`
	// AsOf is when the placer said it, Offset its last record then, and Clock the region's time, or zero.
	AsOf   time.Time `json:"as_of"`
	Offset int64     `json:"offset"`
	Clock  int64     `json:"clock"`
	Zone   string    `json:"zone"`
	// CatchingUp says that the placer had yet to read the backlog that it took over, which may hold later orders.
	CatchingUp bool   `json:"catching_up"`
	Policy     string `json:"policy"`
	Shadow     bool   `json:"shadow"`

	// Sites has those that are out of service first.
	Sites []Site `json:"sites"`
	// The lists of orders have the unmatched first, and then the newest.
	Pins          []Pin          `json:"pins"`
	Withdrawals   []Withdrawal   `json:"withdrawals"`
	Announcements []Announcement `json:"announcements"`
	// Omitted counts what was cut from the end of each list to fit a NATS message.
	Omitted Omitted `json:"omitted"`

	LastDay lastday.Day `json:"last_day"`
}

// Site is a cache site. It is in service unless it is down, or drained, or both.
type Site struct {
	Name     string `json:"name"`
	Down     bool   `json:"down"`
	Drained  bool   `json:"drained"`
	Capacity int64  `json:"capacity"`
	Bytes    int64  `json:"bytes"`
	Items    int64  `json:"items"`
}

// Order is what pins and withdrawals have in common.
type Order struct {
	Item string `json:"item"`
	// Given is by the region's clock, and zero if that is not known.
	Given int64 `json:"given,omitempty"`
	// Copies and Bytes are what it covers now.
	Copies int64 `json:"copies"`
	Bytes  int64 `json:"bytes"`
	// Unmatched says that no copy or recent request matched it when it was given, and none has since.
	Unmatched bool `json:"unmatched"`
}

// Pin is at one site, or without a Site at all.
type Pin struct {
	Order
	Site string `json:"site,omitempty"`
}

// Withdrawal may also block playback.
type Withdrawal struct {
	Order
	Block bool `json:"block"`
}

// Announcement expects requests in the day from its release. Requests is zero if it is not known.
type Announcement struct {
	Item     string  `json:"item"`
	Given    int64   `json:"given,omitempty"`
	Requests float64 `json:"requests,omitempty"`
	Release  int64   `json:"release"`
}

// Omitted counts entries by the list that lacks them.
type Omitted struct {
	Sites         int `json:"sites"`
	Pins          int `json:"pins"`
	Withdrawals   int `json:"withdrawals"`
	Announcements int `json:"announcements"`
}

// Time is a Unix second in the region's zone.
func (s *State) Time(seconds int64) time.Time {
	zone, err := time.LoadLocation(s.Zone)
	if err != nil {
		zone = time.UTC
	}
	return time.Unix(seconds, 0).In(zone)
}

// encode fits the state into a size. Each list gets an even share of the room that the shorter ones leave.
func (s State) encode(limit int) ([]byte, error) {
	const countsRoom = 64 // for the digits of Omitted
	sites, pins, withdrawals, announcements := s.Sites, s.Pins, s.Withdrawals, s.Announcements
	s.Sites, s.Pins, s.Withdrawals, s.Announcements = []Site{}, []Pin{}, []Withdrawal{}, []Announcement{}
	bare, err := json.Marshal(&s)
	if err != nil {
		return nil, err
	}
	room := limit - len(bare) - countsRoom
	for moved := true; moved; {
		before := room
		moveFirst(&s.Sites, &sites, &room)
		moveFirst(&s.Withdrawals, &withdrawals, &room)
		moveFirst(&s.Announcements, &announcements, &room)
		moveFirst(&s.Pins, &pins, &room)
		moved = room != before
	}
	s.Omitted = Omitted{len(sites), len(pins), len(withdrawals), len(announcements)}
	return json.Marshal(&s)
}

// moveFirst moves an entry from one list to another, if there is room for it.
func moveFirst[T Site | Pin | Withdrawal | Announcement](to, from *[]T, room *int) {
	if len(*from) == 0 {
		return
	}
	text, err := json.Marshal(&(*from)[0])
	if size := len(text) + len(","); err == nil && size <= *room {
		*room -= size
		*to = append(*to, (*from)[0])
		*from = (*from)[1:]
	}
}
