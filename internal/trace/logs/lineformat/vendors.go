package lineformat

import (
	"strings"
	"sync"
)

// Layout is a fixed format of some product.
type Layout struct {
	// Vendor is its name for --format. A product may have several layouts, of which the longest is first.
	Vendor string
	*Pattern
}

// The starts that several layouts share.
const (
	cloudFront = `$date $time ${x-edge-location} $bytes_sent $remote_addr $request_method $_ $uri $status $_ $_ $args $_ ` +
		`${x-edge-result-type} $_ `
	cloudFrontRealTime = `$n $status $bytes_sent $request_method $_ $http_host $request_uri $n ${x-edge-location} $_ $_ $n $_ $_ $_ $_ $_ $_ ` +
		`${x-edge-response-result-type} $_ $_ $_ $_ $_ $_ $_ $sent_http_content_length ${sc-range-start} ${sc-range-end} ...`
	loadBalancer = `$time_iso8601 $_ $remote_addr $_ $n $n $n $status $n $n $bytes_sent "$request" ...`
	envoy        = `$n $body_bytes_sent $n $n "$_" "$_" "$_" "$http_host" ...`
	bunny        = `$cache_status|$status|$msec|$bytes_sent|$n|$remote_addr|$http_referer|$url|$pop|`
	keyCDN       = `$msec|$pop|$remote_addr|$status|$bytes_sent|$_|$_|$http_host|$cache_status|"$request"|`
	dataStream   = `$bytes $remote_addr $status $_ $http_host $request_method $reqPath $n $sent_http_content_length ...`
	squid        = `$msec $n $remote_addr $cache_status/$status $bytes_sent $request_method $request_uri `
)

// layouts are in nginx's notation. $_ is a cell of no interest, and $n a number of none.
var layouts = []struct {
	vendor, format string
	// tabs stand for the format's blanks, and padded lets each be several.
	tabs, padded bool
}{
	{vendor: "s3", format: `$_ $http_host [$time_local] $remote_addr $requester $_ $operation $_ "$request" $status $_ $body_bytes_sent $object_size ...`},
	{vendor: "alb", format: `$_ ` + loadBalancer},
	{vendor: "elb", format: loadBalancer},
	{vendor: "envoy", format: `[$time_iso8601] "$request" $status $_ ` + envoy},
	{vendor: "istio", format: `[$time_iso8601] "$request" $status $_ $_ $_ "$_" ` + envoy},
	{vendor: "haproxy", format: `$remote_addr [$time] $_ $_ $n/$n/$n/$n/$n $status $bytes_sent $_ $_ $_ $_ $n/$_"$request" ...`},
	{vendor: "bunny", format: bunny + `$http_user_agent|$_|$_|$body_bytes_sent|$http_range|...`},
	{vendor: "bunny", format: bunny + `...`},
	{vendor: "keycdn", format: keyCDN + `[$_]|"$_"|"$_"|$_|$_|$_|$_|"$_"|$http_range|...`},
	{vendor: "keycdn", format: keyCDN + `...`},
	{vendor: "akamai", format: `$version $n $_ $msec ` + dataStream},
	{vendor: "akamai", format: `$version $n $_ $msec ` + dataStream, tabs: true},
	{vendor: "akamai", format: `$version $n $_ $msec $n $n $n $n $n ` + dataStream},
	{vendor: "akamai", format: `$version $n $_ $msec $n $n $n $n $n ` + dataStream, tabs: true},
	{vendor: "cloudfront", tabs: true, format: cloudFront + `$http_host $_ $n $n $_ $_ $_ ${x-edge-response-result-type} $_ $_ $_ $n $n $_ $_ ` +
		`$sent_http_content_length ${sc-range-start} ${sc-range-end} ...`},
	{vendor: "cloudfront", tabs: true, format: cloudFront + `$http_host ...`},
	{vendor: "cloudfront-realtime", tabs: true, format: `$msec $remote_addr ` + cloudFrontRealTime},
	{vendor: "cloudfront-realtime", tabs: true, format: `$msec $remote_addr $_ ` + cloudFrontRealTime},
	{vendor: "squid", padded: true, format: squid + `$remote_user ...`},
	{vendor: "squid", padded: true, format: squid + `...`},
}

// Layouts lists the products' formats in the order in which to try them.
var Layouts = sync.OnceValue(func() (all []Layout) {
	for _, entry := range layouts {
		if entry.tabs {
			entry.format = strings.ReplaceAll(entry.format, " ", "\t")
		}
		pattern, err := compile(nginxPieces(entry.format))
		if err != nil {
			panic(err) // the table is ours, and a test reads it
		}
		pattern.padded = entry.padded
		all = append(all, Layout{entry.vendor, pattern})
	}
	return all
})
