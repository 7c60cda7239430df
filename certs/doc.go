// Package certs owns trust: the identity that a gateway presents, the roots
// under which each peer is recognised, the TLS settings that join the two, and
// a small certificate authority for systems that have none.
//
// An [Identity] and a [Trust] never change once loaded. To reload, load fresh
// values and hand them out from the callbacks of [ServerConfig] and
// [ClientConfig], which are called at every handshake.
package certs
