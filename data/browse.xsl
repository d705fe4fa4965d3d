<?xml version="1.0" encoding="UTF-8"?>
<!-- Shows the Web API's XML answers as pages. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output method="html" encoding="UTF-8"/>
  <xsl:variable name="api" select="concat('/', /ImageServer/@path, '/')"/>
  <xsl:variable name="cat" select="/ImageServer/Response/Catalog/@name"/>

  <xsl:template match="/ImageServer">
    <html lang="en">
      <head>
        <title>Catalogs</title>
        <meta name="viewport" content="width=device-width, initial-scale=1"/>
        <style>
          body { font: 15px/1.5 system-ui, sans-serif; margin: 2rem }
          form { display: inline-block; margin: 0 .5rem .5rem 0; vertical-align: top }
          button { min-width: 10rem; padding: .5rem; cursor: pointer }
          button img { display: block; margin: 0 auto .25rem }
          th { text-align: left; padding-right: 1rem }
        </style>
      </head>
      <body>
        <h1><a href="{$api}browse">Catalogs</a><xsl:if test="$cat"> / <xsl:value-of select="$cat"/></xsl:if></h1>
        <xsl:apply-templates select="Response/Status | Response//ContentList[@type != 'style']/Item | Response//Image"/>
      </body>
    </html>
  </xsl:template>

  <xsl:template match="Status">
    <p><xsl:value-of select="."/></p>
  </xsl:template>

  <!-- A form, because the browser then escapes the names. -->
  <xsl:template match="Item">
    <form action="{$api}browse">
      <xsl:choose>
        <xsl:when test="../@type = 'catalog'"><input type="hidden" name="cat" value="{@name}"/></xsl:when>
        <xsl:otherwise><input type="hidden" name="cat" value="{$cat}"/></xsl:otherwise>
      </xsl:choose>
      <xsl:if test="../@type = 'folder'"><input type="hidden" name="folder" value="{@id}"/></xsl:if>
      <xsl:if test="../@type = 'image'"><input type="hidden" name="item" value="{@id}"/></xsl:if>
      <button>
        <xsl:if test="../@type = 'image'">
          <img alt="" loading="lazy" src="{$api}getthumb?thumbspec=large&amp;cat={$cat}&amp;item={@id}"/>
        </xsl:if>
        <xsl:value-of select="@name"/>
      </button>
    </form>
  </xsl:template>

  <xsl:template match="Image">
    <img alt="{@name}" src="{$api}getimage?method=scale&amp;wid=800&amp;hei=600&amp;cat={$cat}&amp;item={@parent}/{@name}&amp;rgn={@rgn}"/>
    <table>
      <xsl:for-each select="@*">
        <tr><th><xsl:value-of select="name()"/></th><td><xsl:value-of select="."/></td></tr>
      </xsl:for-each>
      <xsl:for-each select="Property[. != '']">
        <tr><th><xsl:value-of select="@name"/></th><td><xsl:value-of select="."/></td></tr>
      </xsl:for-each>
    </table>
  </xsl:template>
</xsl:stylesheet>
