package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/tools/tail"
	"example.com/foresite/schemas"
)

type tailCommand struct {
	Name string `arg:"" help:"On Kafka: events, demand, forecasts or dead-letters. On NATS: penalties, decisions, commands or sources. A full topic or subject works too."`

	prefixFlag `embed:""`
	kafkaFlags `embed:""`
	natsFlags  `embed:""`

	Region string `placeholder:"NAME" help:"Only this region."`
	Site   string `placeholder:"NAME" help:"Only this site."`
	From   string `default:"start" help:"start, end, or when messages reached the broker: RFC 3339, a date, Unix seconds, or an age such as 15m."`
	Exit   bool   `help:"Stop at the present end, and wait for no more."`
	Limit  uint32 `short:"n" placeholder:"N" help:"Stop after this many lines."`
	Meta   bool   `help:"Wrap each line with its offset, its time of arrival and its envelope."`
}

func (c *tailCommand) Run(ctx context.Context, con *console) error {
	query, err := tail.Query{
		Names: c.Prefix, Name: c.Name, Region: c.Region, Site: c.Site, New: c.From == "end", Exit: c.Exit, Limit: int(c.Limit), Meta: c.Meta,
	}.Resolve()
	if err == nil && c.From != "start" && c.From != "end" {
		query.Since, err = parseMoment("from", c.From, time.Now())
	}
	if err != nil {
		return usage.Wrap(err)
	}
	patient, cancel := context.WithTimeout(ctx, bus.Patience)
	defer cancel()
	if !query.OnKafka() {
		conn, err := c.openNATS(patient, con)
		if err != nil {
			return err
		}
		defer conn.Close()
		return tail.NATS(ctx, conn, query, con.out, con.log)
	}
	client, err := c.openKafka(con)
	if err != nil {
		return err
	}
	defer client.Close()
	topic, err := client.Topic(patient, string(c.Prefix)+"."+query.Name)
	if err != nil {
		return err
	}
	return tail.Kafka(ctx, topic, query, con.out, con.log)
}

// parseMoment reads a flag that is a time, or an age. A time without a zone is UTC.
func parseMoment(flag, text string, now time.Time) (time.Time, error) {
	if day, err := time.Parse("20060102", text); err == nil && strings.HasPrefix(text, "20") {
		return day, fmt.Errorf("--%s: %s may be Unix seconds or a date: write a date as %s", flag, text, day.Format(time.DateOnly))
	}
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && seconds >= 0 && seconds <= schemas.MaxTime {
		return time.Unix(seconds, 0), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if moment, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return moment, nil
		}
	}
	if age, err := units.ParseDuration(strings.TrimPrefix(text, "-")); err == nil {
		return now.Add(-age), nil
	}
	return time.Time{}, fmt.Errorf("--%s: %q is %w", flag, text, errNoMoment)
}

var errNoMoment = errors.New("not a time: give RFC 3339, a date such as 2026-01-31, Unix seconds, or an age such as 90m or 7d")
