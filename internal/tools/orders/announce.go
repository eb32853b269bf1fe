package orders

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/tools/manifest"
	"example.com/foresite/schemas"
)

// Listing says how an announcement finds the opening of its title.
type Listing struct {
	// Manifests are those that the user gave beside the title.
	Manifests []string
	// Opening is how much of each rendition is listed. With zero, no manifest is read.
	Opening time.Duration
	Naming
}

// announcements turns an announcement of a title or a manifest into those of what the manifest lists. It returns none
// where the order should go as it is.
func (d *Delivery) announcements(ctx context.Context, target *Target) ([]schemas.Event, error) {
	item, origin := d.Order.Item, target.origin(d.Access)
	switch {
	case len(d.Listing.Manifests) > 0:
		return d.list(ctx, target, d.Listing.Manifests)
	case itemname.IsPlaylist(item) && !isAddress(item) && isFile(item):
		return nil, fmt.Errorf("%s is a file here: give the title's folder at the origin, and the file as --manifest", item)
	case itemname.IsPlaylist(item) && isAddress(item):
		events, err := d.list(ctx, target, []string{item})
		// A path may be announced before it is published. A URL is given to be read.
		unpublished := errors.As(err, new(unreadError)) && !cachekey.IsAbsolute(item)
		if unpublished || (err != nil && d.Order.Undo) {
			d.Log.Warn().Err(err).Msg("the manifest was not read, so no segment is listed")
			return nil, nil
		}
		return events, err
	case origin == nil || !strings.HasPrefix(item, "/") || strings.ContainsAny(item, "?#"):
		return nil, nil
	}
	found, err := findManifests(ctx, origin, &target.key, item)
	var events []schemas.Event
	if len(found) > 0 {
		events, err = d.list(ctx, target, found)
	}
	if len(events) == 0 && !d.Order.Undo {
		d.Log.Warn().Err(err).Msg("the origin has no usable manifest under the usual names, so no segment is listed; name one with --manifest")
	}
	return events, nil
}

// unreadError says that a manifest could not be had at all.
type unreadError struct{ error }

func (e unreadError) Unwrap() error { return e.error }

func (d *Delivery) list(ctx context.Context, target *Target, manifests []string) ([]schemas.Event, error) {
	var renditions []rendition
	for _, given := range manifests {
		from, err := newSource(target.origin(d.Access), &target.key, d.Access, d.Order.Item, given, len(d.Listing.Manifests) > 0)
		if err != nil {
			return nil, err
		}
		found, err := d.read(ctx, from)
		if err != nil {
			return nil, err
		}
		renditions = append(renditions, found...)
	}
	all, err := releases(renditions)
	if err != nil {
		return nil, err
	}
	var events []schemas.Event
	for _, r := range all {
		order := d.Order
		order.Requests *= r.share(renditions)
		events = append(events, r.events(order)...)
	}
	for i := range events {
		if err := events[i].Validate(); err != nil {
			return nil, fmt.Errorf("%.200s cannot be announced: %w", events[i].Item, err)
		}
	}
	return events, nil
}

func (d *Delivery) read(ctx context.Context, from *source) ([]rendition, error) {
	stop := func() {}
	tracks, err := manifest.Read(func(address *url.URL) (io.ReadCloser, *url.URL, error) {
		stop() // the one before has been read
		var limited context.Context
		limited, stop = context.WithTimeout(ctx, manifestPatience)
		body, final, err := from.open(limited, address)
		if err != nil && address == from.address {
			err = unreadError{err}
		}
		return body, final, err
	}, from.address, d.Listing.Opening)
	stop()
	var renditions []rendition
	if err == nil {
		renditions, err = from.renditions(ctx, tracks, d.Listing.Naming)
	}
	hosts := slices.Sorted(maps.Keys(from.elsewhere))
	if len(hosts) > 0 {
		d.Log.Warn().Strs("hosts", hosts).Msg("left out what the manifest has on other hosts; if one is yours, give the manifest as //HOST/PATH")
	}
	if err == nil && len(renditions) == 0 {
		err = fmt.Errorf("%s: none of its segments can be fetched from the origin", manifest.Spell(from.address))
	}
	return renditions, err
}
