// Package interoptest tests the SIP side against software that is not ours. It has only tests.
//
//	SIPp - Kamailio = TLS = gateway a ===== gateway b = TLS = Kamailio - SIPp
//
// SIPp plays both MC servers, from the scenarios in testdata. Kamailio record-routes,
// and writes down what each gateway sends, which tshark and xmllint then read. Without
// those programs the tests are skipped, unless REQUIRE_SIP_TOOLS is set.
package interoptest
