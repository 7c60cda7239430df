<?xml version="1.0" encoding="UTF-8"?>
<!-- A location report. -->
<scenario name="location">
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
      Content-Type: application/vnd.3gpp.[family]-location-info+xml
      Content-Length: [len]

      <location-info xmlns="urn:3gpp:ns:[family]LocationInfo:1.0"><Report ReportType="NonEmergency">
      <[family]-reporting-uri><[family]URI>[user]</[family]URI></[family]-reporting-uri>
      <CurrentLocation><CurrentCoordinate>
      <longitude><threebytes>[longitude]</threebytes></longitude><latitude><threebytes>[latitude]</threebytes></latitude>
      </CurrentCoordinate></CurrentLocation></Report></location-info>
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
</scenario>
