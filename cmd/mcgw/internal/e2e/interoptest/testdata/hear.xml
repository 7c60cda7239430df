<?xml version="1.0" encoding="UTF-8"?>
<!-- Takes a MESSAGE of the gateway, and logs it. -->
<scenario name="hear">
  <recv request="MESSAGE">
    <action>
      <ereg regexp="sip:gateway@" search_in="hdr" header="P-Asserted-Identity:" check_it="true" assign_to="seen"/>
      <ereg regexp="urn:urn-7:3gpp-service" search_in="hdr" header="P-Asserted-Service:" check_it="true" assign_to="seen"/>
      <ereg regexp=".*" search_in="msg" assign_to="whole"/>
      <log message="[$whole]"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <Reference variables="seen"/>
</scenario>
