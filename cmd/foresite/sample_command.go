package main

import (
	"context"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/tools/sample"
)

type sampleOriginCommand struct {
	Listen string `default:":8090" placeholder:"HOST:PORT" help:"Where to listen. A port alone is on loopback; every interface is 0.0.0.0:PORT. Default :8090."`
}

func (c *sampleOriginCommand) Run(ctx context.Context, con *console) error {
	server, err := httpserver.Listen(httpserver.Config{Address: c.Listen}, con.log)
	if err != nil {
		return err
	}
	sample.Mount(server.HandlePublic)
	return server.Serve(ctx)
}
