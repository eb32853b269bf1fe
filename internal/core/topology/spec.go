package topology

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/units"
)

// Defaults for what a topology leaves out.
const (
	DefaultRegion     = "default"
	defaultOrigin     = "origin"
	defaultBandwidth  = "10Gbps"
	defaultBoxStorage = "10GB"
	defaultBoxStreams = 2
	maxBoxes          = 1_000_000
)

// Spec is a topology as its file spells it.
type Spec struct {
	Region      string         `json:"region,omitempty" yaml:"region"`
	Timezone    string         `json:"timezone,omitempty" yaml:"timezone"`
	Origin      string         `json:"origin" yaml:"origin"`
	OriginURL   string         `json:"origin_url,omitempty" yaml:"origin_url"`
	Currency    string         `json:"currency,omitempty" yaml:"currency"`
	OriginPrice float64        `json:"origin_price,omitempty" yaml:"origin_price"`
	Sites       []SiteSpec     `json:"sites" yaml:"sites"`
	Links       []LinkSpec     `json:"links" yaml:"links"`
	CacheKey    *cachekey.Spec `json:"cache_key,omitempty" yaml:"cache_key"`

	OriginPublicURL string `json:"origin_public_url,omitempty" yaml:"origin_public_url"`
}

// SiteSpec is one entry of Spec.Sites.
type SiteSpec struct {
	Name       string  `json:"name" yaml:"name"`
	Capacity   string  `json:"capacity,omitempty" yaml:"capacity"`
	Role       Role    `json:"role,omitempty" yaml:"role"`
	URL        string  `json:"url,omitempty" yaml:"url"`
	Boxes      int     `json:"boxes,omitempty" yaml:"boxes"`
	BoxStorage string  `json:"box_storage,omitempty" yaml:"box_storage"`
	BoxStreams int     `json:"box_streams,omitempty" yaml:"box_streams"`
	WritePrice float64 `json:"write_price,omitempty" yaml:"write_price"`
	PublicURL  string  `json:"public_url,omitempty" yaml:"public_url"`
}

// LinkSpec is one entry of Spec.Links. It stands for both directions.
type LinkSpec struct {
	Between   []string `json:"between" yaml:"between"`
	Bandwidth string   `json:"bandwidth,omitempty" yaml:"bandwidth"`
	Latency   string   `json:"latency,omitempty" yaml:"latency"`
	Price     float64  `json:"price,omitempty" yaml:"price"`
	PeakPrice float64  `json:"peak_price,omitempty" yaml:"peak_price"`
}

// entryError is a fault in the entry of a Spec's list, or in the value, that has a key.
type entryError struct {
	key   string
	index int
	error
}

func faultAt(key string, index int, cause error) error { return entryError{key, index, cause} }

// Ring puts the named sites on a ring with an origin, in the order given.
func Ring(sites []string, capacity int64) (*Topology, error) {
	spec := Spec{Origin: defaultOrigin}
	for slices.Contains(sites, spec.Origin) {
		spec.Origin += "_"
	}
	previous := spec.Origin
	for _, name := range sites {
		spec.Sites = append(spec.Sites, SiteSpec{Name: name, Capacity: strconv.FormatInt(capacity, 10)})
		spec.Links = append(spec.Links, LinkSpec{Between: []string{previous, name}})
		previous = name
	}
	if len(sites) > 1 {
		spec.Links = append(spec.Links, LinkSpec{Between: []string{previous, spec.Origin}})
	}
	return spec.Build()
}

// Build validates the spec.
func (s Spec) Build() (*Topology, error) {
	switch {
	case len(s.Sites) == 0:
		return nil, errors.New("the topology has no sites")
	case len(s.Sites) > MaxSites:
		return nil, fmt.Errorf("%d sites are more than the limit of %d", len(s.Sites), MaxSites)
	case len(s.Links) > MaxLinks:
		return nil, fmt.Errorf("%d links are more than the limit of %d", len(s.Links), MaxLinks)
	}
	t := &Topology{Region: cmp.Or(s.Region, DefaultRegion), Currency: s.Currency, OriginPrice: s.OriginPrice}
	if err := checkName(t.Region); err != nil {
		return nil, faultAt("region", 0, fmt.Errorf("region: %w", err))
	}
	var err error
	if t.Zone, err = time.LoadLocation(s.Timezone); err != nil || s.Timezone == "Local" {
		return nil, faultAt("timezone", 0, fmt.Errorf("unknown time zone %q: use a name such as Europe/Berlin", s.Timezone))
	}
	origin := Site{Name: cmp.Or(s.Origin, defaultOrigin), URL: s.OriginURL, PublicURL: s.OriginPublicURL}
	if err := checkName(origin.Name); err != nil {
		return nil, faultAt("origin", 0, fmt.Errorf("origin: %w", err))
	}
	if err := checkURL("URL", origin.URL); err != nil {
		return nil, faultAt("origin_url", 0, fmt.Errorf("origin: %w", err))
	}
	if err := checkURL("public URL", origin.PublicURL); err != nil {
		return nil, faultAt("origin_public_url", 0, fmt.Errorf("origin: %w", err))
	}
	if err := checkCurrency(s.Currency); err != nil {
		return nil, faultAt("currency", 0, err)
	}
	if err := checkPrice("origin_price", s.OriginPrice); err != nil {
		return nil, faultAt("origin_price", 0, err)
	}
	if s.CacheKey != nil || s.OriginURL != "" {
		key := *cmp.Or(s.CacheKey, &cachekey.Spec{})
		key.Exact = true
		if t.CacheKey, err = key.Build(); err != nil {
			return nil, faultAt("cache_key", 0, fmt.Errorf("cache_key: %w", err))
		}
	}
	t.Sites = []Site{origin}
	for i, spec := range s.Sites {
		site, err := spec.build()
		if site.Name == origin.Name {
			err = errors.New("that is the origin, which holds everything and is not listed among the sites")
		} else if slices.ContainsFunc(t.Sites, func(other Site) bool { return other.Name == site.Name }) {
			err = errors.New("another site has that name")
		}
		if err != nil {
			return nil, faultAt("sites", i, fmt.Errorf("site %q: %w", spec.Name, err))
		}
		t.Sites = append(t.Sites, site)
	}
	t.index()
	for i, spec := range s.Links {
		if err := t.connect(spec); err != nil {
			return nil, faultAt("links", i, fmt.Errorf("link %d %q: %w", i+1, spec.Between, err))
		}
	}
	if err := t.index().checkReachable(); err != nil {
		return nil, err
	}
	return t, nil
}

func (s SiteSpec) build() (Site, error) {
	site := Site{Name: s.Name, Role: s.Role, URL: s.URL, PublicURL: s.PublicURL, WritePrice: s.WritePrice}
	err := cmp.Or(checkName(s.Name), checkURL("URL", s.URL), checkURL("public URL", s.PublicURL), checkPrice("write_price", s.WritePrice))
	switch {
	case err != nil:
	case s.Role != "" && s.Role != Edge && s.Role != MidTier:
		err = fmt.Errorf("unknown role %q: use %s or %s", s.Role, Edge, MidTier)
	case s.Boxes != 0 || s.BoxStorage != "" || s.BoxStreams != 0:
		site.Pool, err = s.buildPool()
		site.Capacity = int64(site.Pool.Boxes) * site.Pool.Storage
		if stated, _ := units.ParseSize(s.Capacity); err == nil && s.Capacity != "" && stated != site.Capacity {
			err = fmt.Errorf("capacity %q is not boxes × box_storage, which is %d", s.Capacity, site.Capacity)
		}
	case s.Capacity == "":
		err = errors.New("it has no capacity")
	default:
		if site.Capacity, err = units.ParseSize(s.Capacity); err != nil {
			err = fmt.Errorf("capacity: %w", err)
		}
	}
	return site, err
}

func (s SiteSpec) buildPool() (Pool, error) {
	storage, err := units.ParseSize(cmp.Or(s.BoxStorage, defaultBoxStorage))
	switch {
	case err != nil:
		return Pool{}, fmt.Errorf("box_storage: %w", err)
	case s.Boxes < 1 || s.Boxes > maxBoxes || s.BoxStreams < 0 || storage > 1e12:
		return Pool{}, fmt.Errorf("a pool has 1 to %d boxes of at most 1TB, each with at least one stream", maxBoxes)
	}
	return Pool{Boxes: s.Boxes, Storage: storage, Streams: cmp.Or(s.BoxStreams, defaultBoxStreams)}, nil
}

func (t *Topology) connect(spec LinkSpec) error {
	if len(spec.Between) != 2 {
		return errors.New("between must name two sites")
	}
	var ends [2]SiteID
	for i, name := range spec.Between {
		id, ok := t.Site(name)
		if !ok {
			return fmt.Errorf("unknown site %q", name)
		}
		ends[i] = id
	}
	if ends[0] == ends[1] {
		return errors.New("it joins a site to itself")
	}
	if _, repeated := t.linkByEnds[ends]; repeated {
		return errors.New("it repeats another link, and each stands for both directions")
	}
	bandwidth, err := units.ParseRate(cmp.Or(spec.Bandwidth, defaultBandwidth))
	if err != nil {
		return fmt.Errorf("bandwidth: %w", err)
	}
	if bandwidth == 0 {
		return errors.New("its bandwidth is zero")
	}
	latency, err := time.ParseDuration(cmp.Or(strings.ReplaceAll(spec.Latency, " ", ""), "0"))
	if err != nil || latency < 0 {
		return fmt.Errorf("latency %q has a bad unit or number: write it like 5ms", spec.Latency)
	}
	if err := cmp.Or(checkPrice("price", spec.Price), checkPrice("peak_price", spec.PeakPrice)); err != nil {
		return err
	}
	for _, way := range [][2]SiteID{ends, {ends[1], ends[0]}} {
		t.linkByEnds[way] = LinkID(len(t.Links))
		t.Links = append(t.Links, Link{From: way[0], To: way[1], Bandwidth: bandwidth, Latency: latency, Price: spec.Price, PeakPrice: spec.PeakPrice})
	}
	return nil
}

func (t *Topology) checkReachable() error {
	reached := make([]bool, len(t.Sites))
	reached[Origin] = true
	for queue := []SiteID{Origin}; len(queue) > 0; queue = queue[1:] {
		for _, link := range t.into[queue[0]] {
			if next := t.Links[link].From; !reached[next] {
				reached[next] = true
				queue = append(queue, next)
			}
		}
	}
	if id := slices.Index(reached, false); id >= 0 {
		return faultAt("sites", id-1, fmt.Errorf("site %q is unreachable: no links lead to it from the origin", t.Sites[id].Name))
	}
	return nil
}

func checkName(name string) error {
	switch {
	case name == "":
		return errors.New("the name is missing")
	case len(name) > MaxNameBytes:
		return fmt.Errorf("the name is longer than the limit of %d bytes", MaxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return errors.New("the name holds a control character or is not UTF-8")
	case strings.Contains(name, ">"):
		return errors.New(`the name holds ">", which separates the sites of a path`)
	}
	return nil
}

func checkURL(what, text string) error {
	if text == "" {
		return nil
	}
	u, err := url.Parse(text)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil {
		return fmt.Errorf("its %s must look like http://host:port, with no password in it", what)
	}
	return nil
}
