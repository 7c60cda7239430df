<?xml version="1.0" encoding="UTF-8"?>
<!-- A MESSAGE with a resource list: a result, an add or a remove. -->
<scenario name="list">
  <send retrans="500">
    <![CDATA[
      MESSAGE [uri] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>
      Call-ID: [call_id]
      CSeq: 1 MESSAGE
      P-Asserted-Identity: <sip:server@[domain]>
      P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.[icsi]
      Accept-Contact: *;+g.3gpp.[icsi];require;explicit
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/resource-lists+xml

      <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>[entries]</list></resource-lists>
      --part
      Content-Type: application/vnd.3gpp.[family]-info+xml

      <[family]info xmlns="urn:3gpp:ns:[family]Info:1.0"><[family]-Params>[params]</[family]-Params></[family]info>
      --part--
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
</scenario>
