package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/tools/orders"
	"example.com/foresite/schemas"
)

type operatorCommands struct {
	Status   statusCommand   `cmd:"" help:"Show each region's owners, lag, sites and orders in force."`
	Drain    drainCommand    `cmd:"" help:"Take a site out of service: it stores nothing new, and is nobody's source."`
	Pin      pinCommand      `cmd:"" help:"Keep a title at one site or at all of them."`
	Announce announceCommand `cmd:"" help:"Tell the forecaster of a release and the demand expected for it, and list its opening segments."`
	Withdraw withdrawCommand `cmd:"" help:"Evict a title everywhere, and store it no more."`
	Purge    purgeCommand    `cmd:"" help:"Drop a title's copies everywhere, and allow new ones."`
}

type drainCommand struct {
	Site       string `arg:"" help:"The cache site."`
	orderFlags `embed:""`
}

func (c *drainCommand) Run(ctx context.Context, con *console) error {
	if c.Site == "" {
		return usage.Errorf("the site's name is empty")
	}
	return c.send(ctx, con, schemas.Event{Kind: schemas.KindDrain, Site: c.Site})
}

type pinCommand struct {
	Title       string   `arg:"" help:"An item, a title with its segments, or a folder with everything under it."`
	Site        string   `env:"-" placeholder:"NAME" help:"Only at this site."`
	Size        itemSize `env:"-" placeholder:"SIZE" help:"The item's exact size in bytes, so that it is fetched now even if no site holds it. Default: what the origin of --topology says."`
	originFlags `embed:""`
	orderFlags  `embed:""`
}

func (c *pinCommand) Run(ctx context.Context, con *console) error {
	access, err := c.access()
	if err != nil {
		return err
	}
	order := schemas.Event{Kind: schemas.KindPin, Item: c.Title, Site: c.Site, Size: int64(c.Size)}
	return c.deliver(ctx, con, orders.Delivery{Order: order, Access: access})
}

type announceCommand struct {
	Title    string      `arg:"" help:"An item, a title, or the path or URL of an HLS or DASH manifest."`
	Requests float64     `env:"-" placeholder:"N" help:"The requests expected in a region in the first day: for a title, its viewings. Required, except with --undo."`
	Release  releaseTime `env:"-" placeholder:"TIME" help:"When it comes out: RFC 3339, Unix seconds, or a wait such as 6h or 2d. Default now."`
	Size     itemSize    `env:"-" placeholder:"SIZE" help:"The item's exact size in bytes, without which nothing is fetched ahead. Default: what the origin of --topology says."`

	Manifest    []string      `group:"Segments" env:"-" sep:"none" placeholder:"WHERE" help:"The title's manifest: a file here, a name in the title's folder, a path at the origin or a URL. May be repeated. Default: the usual names in that folder."`
	Opening     time.Duration `group:"Segments" env:"-" default:"5m" help:"How much of each rendition to list. With 0 no manifest is read."`
	Slice       sliceSize     `group:"Segments" default:"4MiB" help:"The nodes' --slice."`
	ItemPattern string        `group:"Segments" placeholder:"REGEXP" help:"The nodes' --item-pattern."`

	originFlags `embed:""`
	orderFlags  `embed:""`
}

func (c *announceCommand) Run(ctx context.Context, con *console) error {
	order := schemas.Event{Kind: schemas.KindAnnounce, Item: c.Title}
	if !c.Undo {
		if !(c.Requests > 0) {
			return usage.Errorf("give the expected demand with --requests, as a number above zero")
		}
		order.Requests, order.Release, order.Size = c.Requests, schemas.Time(c.Release), int64(c.Size)
	}
	listing, err := c.listing()
	if err != nil {
		return usage.Wrap(err)
	}
	access, err := c.access()
	if err != nil {
		return err
	}
	return c.deliver(ctx, con, orders.Delivery{Order: order, Access: access, Listing: listing})
}

func (c *announceCommand) listing() (orders.Listing, error) {
	listing := orders.Listing{Manifests: c.Manifest, Opening: c.Opening, Naming: orders.Naming{Slice: int64(c.Slice)}}
	switch {
	case c.Opening < 0:
		return listing, errors.New("--opening cannot be negative")
	case len(c.Manifest) > 0 && (c.Size > 0 || c.Opening == 0):
		return listing, errors.New("--manifest lists a title's segments, so it goes with neither --size nor --opening 0")
	}
	err := parseReaderFlag(&listing.Pattern, "item-pattern", c.ItemPattern, regexp.Compile)
	return listing, err
}

type withdrawCommand struct {
	Title      string `arg:"" help:"An item, a title with its segments, or a folder with everything under it."`
	Block      bool   `env:"-" help:"Also make the nodes refuse to play it, until --undo."`
	orderFlags `embed:""`
}

func (c *withdrawCommand) Run(ctx context.Context, con *console) error {
	return c.send(ctx, con, schemas.Event{Kind: schemas.KindWithdraw, Item: c.Title, Block: c.Block})
}

type purgeCommand struct {
	Title      string `arg:"" help:"An item, a title with its segments, or a folder with everything under it."`
	orderFlags `embed:""`
}

func (c *purgeCommand) Run(ctx context.Context, con *console) error {
	return c.send(ctx, con, schemas.Event{Kind: schemas.KindPurge, Item: c.Title})
}

type itemSize int64

func (s *itemSize) UnmarshalText(text []byte) error {
	size, err := units.ParseSize(string(text))
	*s = itemSize(size)
	return err
}

type releaseTime schemas.Time

func (r *releaseTime) UnmarshalText(text []byte) error {
	if wait, err := units.ParseDuration(string(text)); err == nil {
		*r = releaseTime(time.Now().Add(wait).Unix())
		return nil
	}
	if (*schemas.Time)(r).UnmarshalJSON([]byte(strconv.Quote(string(text)))) != nil {
		return fmt.Errorf("%q is not a time such as 2027-03-05T20:00:00+01:00, Unix seconds, or a wait such as 6h or 2d", text)
	}
	return nil
}
