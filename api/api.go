// Package api holds the OpenAPI document of mcgw's REST APIs. The protos, and
// the Go code generated from them, are in the packages below it.
package api

import _ "embed"

//go:embed openapi.swagger.json
var openAPI string

// OpenAPI returns the OpenAPI 2.0 document of the admin and local APIs, as JSON.
func OpenAPI() string { return openAPI }
